"""From a ladder to SPICE text."""
