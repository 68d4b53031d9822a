"""What instruments save: Touchstone files, and tables."""
