"""What the user asks for: quantities, options and targets, checked once on entry."""
