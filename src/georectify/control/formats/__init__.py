"""The file formats of control points. Each reader gives a `Listing` of what its file says."""
