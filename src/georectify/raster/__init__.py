"""The thin layer over rasterio: opening, its environment and errors, and cached reads."""
