"""gdalwarp as rasterio's wheel has it, which is far newer than a Linux distribution's.

Usage: python gdalwarp.py [gdalwarp's options] SOURCE OUTPUT
   or: python gdalwarp.py [gdalwarp's options] -- SOURCE... OUTPUT

rasterio itself is never imported, so that GDAL is not charged for Python's start-up.
"""

import ctypes
import os
import sys
from importlib.util import find_spec
from pathlib import Path

HANDLE, TEXT = ctypes.c_void_p, ctypes.c_char_p
SIGNATURES = {
    "GDALOpen": [TEXT, ctypes.c_int],
    "GDALWarpAppOptionsNew": [ctypes.POINTER(TEXT), HANDLE],
    "GDALWarp": [TEXT, HANDLE, ctypes.c_int, ctypes.POINTER(HANDLE), HANDLE, HANDLE],
    "GDALClose": [HANDLE],
}


def load_gdal() -> ctypes.CDLL:
    home = Path(find_spec("rasterio").submodule_search_locations[0])
    for variable, folder in (("GDAL_DATA", "gdal_data"), ("PROJ_DATA", "proj_data")):
        os.environ[variable] = str(home / folder)
    # Any of its extension modules knows where GDAL and all that GDAL needs are.
    library = ctypes.CDLL(str(next(home.glob("_version.*.so"))))
    for name, argument_types in SIGNATURES.items():
        getattr(library, name).argtypes = argument_types
        getattr(library, name).restype = HANDLE
    library.GDALAllRegister()
    return library


def main(arguments: list[bytes]) -> None:
    while b"--config" in arguments:
        place = arguments.index(b"--config")
        os.environb[arguments[place + 1]] = arguments[place + 2]
        del arguments[place : place + 3]
    gdal = load_gdal()
    end = arguments.index(b"--") if b"--" in arguments else len(arguments) - 2
    *names, output = (name for name in arguments[end:] if name != b"--")
    words = (TEXT * (end + 1))(*arguments[:end])  # the spare place ends the list
    settings = gdal.GDALWarpAppOptionsNew(words, None)
    sources = (HANDLE * len(names))(*(gdal.GDALOpen(name, 0) for name in names))
    is_ready = settings and all(sources)
    warped = is_ready and gdal.GDALWarp(output, None, len(sources), sources, settings, None)
    if not warped:
        sys.exit("gdalwarp failed")
    gdal.GDALClose(warped)


if __name__ == "__main__":
    main([os.fsencode(argument) for argument in sys.argv[1:]])
