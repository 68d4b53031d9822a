"""Files: from bytes to values, and back."""
