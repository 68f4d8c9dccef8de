"""Doing work side by side, on threads or on Dask. These know nothing of rasters."""
