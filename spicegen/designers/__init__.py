"""Pure functions from a prototype and resonators to a ladder."""
