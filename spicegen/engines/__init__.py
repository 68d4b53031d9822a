"""Things that sweep a circuit: ngspice, and the built-in solver."""
