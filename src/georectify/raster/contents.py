"""The bytes of a file, be it on a disk, in an archive or on a server.

rasterio does not expose GDAL's virtual file systems, so their C functions are called directly.
"""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import c_char_p, c_int, c_size_t, c_uint64, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import rasterio
from rasterio import _env

_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "VSIFOpenL": (c_void_p, c_char_p, c_char_p),
    "VSIFSeekL": (c_int, c_void_p, c_uint64, c_int),
    "VSIFTellL": (c_uint64, c_void_p),
    "VSIFReadL": (c_size_t, c_void_p, c_size_t, c_size_t, c_void_p),
    "VSIFCloseL": (c_int, c_void_p),
}


def size_of(name: str) -> int | None:
    """None if it cannot be opened."""
    if not name.startswith("/vsi"):
        with suppress(OSError):
            return Path(name).stat().st_size
        return None
    with _opened(name) as file:
        if not file:
            return None
        _gdal().VSIFSeekL(file, 0, os.SEEK_END)
        return int(_gdal().VSIFTellL(file))


def bytes_of(name: str, start: int, count: int) -> bytes:
    """As many of them as there are. A negative `start` counts from the end."""
    if start < 0:
        start = max((size_of(name) or 0) + start, 0)
    if not name.startswith("/vsi"):
        with suppress(OSError), Path(name).open("rb") as local:
            local.seek(start)
            return local.read(count)
        return b""
    with _opened(name) as file:
        if not file or _gdal().VSIFSeekL(file, start, os.SEEK_SET):
            return b""
        buffer = ctypes.create_string_buffer(count)
        return ctypes.string_at(buffer, _gdal().VSIFReadL(buffer, 1, count, file))


@contextmanager
def _opened(name: str) -> Iterator[int | None]:
    # GDAL would leave a note of a gzip file's size beside it.
    with rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES=False):
        file = _gdal() and _gdal().VSIFOpenL(name.encode(), b"rb")
        try:
            yield file
        finally:
            if file:
                _gdal().VSIFCloseL(file)


@cache
def _gdal() -> Any:
    """The library that rasterio has loaded, or None if it cannot be found."""
    # An extension module leads to the libraries that it links, except on Windows.
    bundled = Path(rasterio.__file__).parent.with_name("rasterio.libs").glob("gdal*.dll")
    for path in (_env.__file__, *bundled, "gdal.dll"):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(str(path))
            for name, (result, *arguments) in _FUNCTIONS.items():
                function = getattr(library, name)
                function.restype, function.argtypes = result, arguments
            return library
    return None
