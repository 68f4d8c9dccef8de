"""Where a source's geometry comes from. Each module turns files and options into one mapping."""
