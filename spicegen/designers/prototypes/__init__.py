"""Low-pass prototypes, as normalised couplings k and end q."""
