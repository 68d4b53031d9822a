"""Plain frozen values: units, parts, ladders, circuits and responses."""
