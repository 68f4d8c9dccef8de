"""The pipeline from an array to an array, with no files."""
