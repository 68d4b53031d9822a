"""LTspice's sheets: the stock symbols, reading a sheet as a netlist, and drawing one."""
