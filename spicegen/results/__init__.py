"""A finished design: its files and its tables."""
