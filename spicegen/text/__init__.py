"""Values in words and rows, for the terminal and for pages."""
