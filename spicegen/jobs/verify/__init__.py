"""Judging any netlist or measured sweep against targets."""
