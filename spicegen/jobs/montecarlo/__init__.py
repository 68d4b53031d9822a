"""What share of builds will meet the target, and what to tighten."""
