"""The SPICE text that we write."""
