"""Reading what people measured: sweeps, and tables."""
