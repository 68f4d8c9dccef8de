"""The README's picture: a raw frame with its control points, and the same frame on the map."""

from __future__ import annotations

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning

import georectify
from docs.figures import style

_DATA = Path(__file__).parents[2] / "data"
_FRAME = _DATA / "raw_frame.tif"
_MARKERS = {
    True: {"label": "control point", "marker": "o", "color": "white", "s": 22},
    False: {"label": "blunder, left out", "marker": "X", "color": "#D55E00", "s": 70},
}


def draw() -> Figure:
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", georectify.GeorectifyWarning)
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        output = Path(folder) / "map.tif"
        result = georectify.rectify(
            _FRAME, output, gcps=_FRAME.with_suffix(".csv"), gcp_crs="EPSG:32632"
        )
        raw, rectified = _picture(_FRAME), _picture(output)
    figure = style.new_figure(3.5)
    before, after = figure.subplots(1, 2)
    _draw_before(before, raw, result)
    _draw_after(after, rectified, result)
    figure.legend(loc="outside left center")
    return figure


def _picture(path: Path) -> NDArray[np.uint8]:
    """(row, column, colour), white where there is no data."""
    with rasterio.open(path) as dataset:
        return np.moveaxis(dataset.read(masked=True).filled(255), 0, -1)


def _draw_before(axes: Axes, picture: NDArray[np.uint8], result: georectify.Result) -> None:
    assert result.accuracy
    height, width, _ = picture.shape
    axes.imshow(picture, extent=(0, width, height, 0))
    for used, marker in _MARKERS.items():
        places = [(p.col, p.row) for p in result.accuracy.points if p.used == used]
        axes.scatter(*np.transpose(places), edgecolors="black", linewidths=0.7, **marker)
    axes.set(title="Before: a raw frame (synthetic)", xlabel="column", ylabel="row")


def _draw_after(axes: Axes, picture: NDArray[np.uint8], result: georectify.Result) -> None:
    grid = georectify.Grid(result.crs, result.transform, result.width, result.height)
    left, bottom, right, top = (metres / 1000 for metres in grid.bounds)
    axes.imshow(picture, extent=(left, right, bottom, top))
    axes.set(title=f"After: {result.crs}", xlabel="easting (km)", ylabel="northing (km)")
