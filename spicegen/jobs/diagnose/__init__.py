"""Why a filter that was built misses, and which part to change."""
