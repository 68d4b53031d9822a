"""Reading netlists that we did not write. They are parsed to numbers, and only a deck of our own reaches ngspice."""
