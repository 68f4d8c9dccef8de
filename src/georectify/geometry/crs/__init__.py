"""From one CRS to another."""
