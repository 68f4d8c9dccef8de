"""Opening datasets, and putting GDAL's failures into our words."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.env import get_gdal_config
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from georectify.errors import GeorectifyError, one_line, silenced

Dataset = Any
GDAL_ERRORS = (RasterioError, CPLE_BaseError)

# A URL, a path in one of GDAL's virtual file systems, or DRIVER:path:layer.
_NOT_A_FILE = re.compile(r"^(/vsi|[A-Za-z][\w+]+:|<)")
_USER_INFO = re.compile(r"(?<=://)[^/\s]*@")
_QUERY = re.compile(r"((?:://|/vsi\w+)[^?\s]*)\?\S*")
_PASSWORD = re.compile(r"(?i)\s\b(password|pwd)=('[^']*'|\S*)")  # of a database
_ARCHIVE = re.compile(r"^/vsi(zip|tar|gzip|7z|rar)/")
# GDAL does not try again by itself when a server is busy for a moment.
_RETRIES = {"GDAL_HTTP_MAX_RETRY": "3", "GDAL_HTTP_RETRY_DELAY": "0.25"}


def local_file(name: str) -> str:
    """For a member of an archive, the archive. Any other name is returned as it is."""
    if not _ARCHIVE.match(name):
        return name
    inner = Path(_ARCHIVE.sub("", name).replace("{", "").replace("}", ""))
    return next((str(path) for path in (inner, *inner.parents) if path.is_file()), name)


def is_plain_file(path: str) -> bool:
    return not _NOT_A_FILE.match(path) or os.path.lexists(path)


def without_credentials(text: str) -> str:
    """`text` less the passwords and signed queries of any URLs in it."""
    return _PASSWORD.sub("", _QUERY.sub(r"\1", _USER_INFO.sub("", text)))


def reason(error: BaseException) -> str:
    """What went wrong first. rasterio's own message only points to it."""
    while error.__cause__:
        error = error.__cause__
    return one_line(without_credentials(getattr(error, "strerror", None) or str(error)))


def open_dataset(path: str, mode: str = "r", **profile: Any) -> Dataset:
    # Absolute, or rasterio would take a name such as "s3:scene.tif" for a URL.
    name = str(Path(path).absolute()) if is_plain_file(path) else path
    with silenced(NotGeoreferencedWarning):
        return rasterio.open(name, mode, **profile)


@contextmanager
def reading(path: str) -> Iterator[None]:
    """GDAL's messages go to the log in this block, and its failures become our error."""
    try:
        retries = {key: text for key, text in _RETRIES.items() if get_gdal_config(key) is None}
        with rasterio.Env(**retries):
            yield
    except GDAL_ERRORS as error:
        if is_plain_file(path) and not os.path.lexists(path):
            raise GeorectifyError(f"{path}: there is no such file. Check the path.") from error
        raise GeorectifyError(
            f"{without_credentials(path)}: cannot be read ({reason(error)}). "
            + (
                "Name a raster inside it, as zip://archive.zip!scene.tif."
                if path.lower().endswith(".zip")
                else "Check that it is a raster, and complete."
            )
        ) from error


@contextmanager
def block_cache(size: int) -> Iterator[None]:
    """Limit GDAL's block cache, which the whole process shares, to `size` bytes."""
    with rasterio.Env(GDAL_CACHEMAX=size):
        yield


def library_versions() -> str:
    return f"rasterio {rasterio.__version__}, GDAL {rasterio.__gdal_version__}"
