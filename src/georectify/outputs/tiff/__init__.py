"""GeoTIFF and COG.

GDAL says what every tag holds. With the usual settings, the blocks are then packed and placed
here, which is faster; GDAL writes any other file whole.
"""
