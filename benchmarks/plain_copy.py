"""A plain copy through rasterio, block by block: python plain_copy.py SOURCE OUTPUT"""

import sys

import rasterio

with (
    rasterio.Env(GDAL_CACHEMAX=8 << 20),
    rasterio.open(sys.argv[1]) as source,
    rasterio.open(sys.argv[2], "w", **source.profile) as output,
):
    for _, window in source.block_windows():
        output.write(source.read(window=window), window=window)
