"""What users ask for, read and checked once on entry. One field gives the flag, the TOML key and the keyword."""
