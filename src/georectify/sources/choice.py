"""Open a source, and choose its reader."""

from collections.abc import Sequence

from georectify.raster.opening import open_dataset, reading
from georectify.sources.rasters import describe_dataset
from georectify.sources.request import Request
from georectify.sources.scene import Scene


def describe(
    path: str,
    bands: Sequence[int] | None = None,
    nodata: float | str | None = None,
    use_alpha: bool = True,
    crs: str | None = None,
) -> Scene:
    """The arguments are those of a `Request`."""
    request = Request(path, bands, nodata, use_alpha, crs)
    with reading(path), open_dataset(path) as dataset:
        return describe_dataset(dataset, request)
