"""What the commands do. Each job has its options and its result."""
