"""Finding ngspice, and sweeping a deck in it."""
