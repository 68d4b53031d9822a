"""Test benches for one or two resonators of a finished design (Figs 5-3 and 5-4)."""
