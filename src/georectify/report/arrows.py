"""Residuals and shifts, as magnified arrows over the source image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georectify.errors import one_line
from georectify.grid import Bounds
from georectify.report.plot import BLUE, RED, Drawing, Label, Plot, round_down
from georectify.report.views import View
from georectify.report.wording import decimals_for, fixed
from georectify.result import PointResidual
from georectify.sampling import Array, Floats

_PICTURE_BYTES = 170_000
_MOST_USED, _MOST_REJECTED, _MOST_LABELS = 1200, 300, 40
_NEGLIGIBLE = 5e-4  # pixels; the table prints anything less as zero
_BAND_COLOURS = (BLUE, "#0b7a5c", "#7c3aa8", "#8a6500", "#1f2933", "#0e94b8")


@dataclass(frozen=True)
class ArrowMap:
    plot: Plot
    magnification: str | None  # None if the used points have no arrows to show
    scale: str  # the length of the scale arrow, in pixels
    scale_width: float  # and in per cent of the drawing
    drawn: int
    typical: float | None  # the median length over the used points
    band_colours: dict[int, str]


@dataclass(frozen=True, eq=False)
class _Field:
    points: Sequence[PointResidual]
    places: Floats  # (2, point)
    vectors: Floats  # zero where unknown
    lengths: Floats
    used: Array  # the numbers of the points to draw
    rejected: Array


def residual_map(view: View, points: Sequence[PointResidual]) -> ArrowMap:
    residuals = np.array([(point.residual_col, point.residual_row) for point in points], float).T
    return _arrow_map(view, _field(points, residuals), labelled=True)


def shift_map(view: View, points: Sequence[PointResidual], shifts: Floats) -> ArrowMap:
    return _arrow_map(view, _field(points, shifts), labelled=False)


def _field(points: Sequence[PointResidual], vectors: Floats) -> _Field:
    places = np.array([(point.col, point.row) for point in points], float).T
    vectors = np.where(np.isfinite(vectors).all(axis=0), vectors, 0)
    lengths = np.hypot(*vectors)
    used, placed = np.array([point.used for point in points]), np.isfinite(places).all(axis=0)
    kept = _thinned(np.flatnonzero(used & placed), lengths, _MOST_USED)
    rejected = _thinned(np.flatnonzero(~used & placed), lengths, _MOST_REJECTED)
    return _Field(points, places, vectors, lengths, kept, rejected)


def _thinned(numbers: Array, lengths: Floats, most: int) -> Array:
    """A fair sample that includes the longest, in order of falling length."""
    ranked = numbers[np.argsort(-lengths[numbers], kind="stable")]
    sample: Array = ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), most), dtype=int)]
    return sample


def _arrow_map(view: View, field: _Field, labelled: bool) -> ArrowMap:
    drawing = Drawing(_bounds(view, field), y_down=True)
    _draw_image(drawing, view)
    # Crowded arrows are kept shorter, so that they do not cover each other.
    room = drawing.width * min(max(1.4 / math.sqrt(len(field.used) + 1), 0.04), 0.1)
    longest = field.lengths[field.used].max(initial=0)
    magnification = round_down(room / longest) if longest >= _NEGLIGIBLE else 0
    band_colours = _band_colours(field.points)
    colours = [band_colours.get(field.points[number].band or 0, BLUE) for number in field.used]
    _draw_points(drawing, field, field.used, colours, "o", magnification, room)
    _draw_points(drawing, field, field.rejected, [RED], "x", magnification, room)
    labels = _labels(drawing, field) if labelled else []
    scale = round_down(room / magnification) if magnification else 1
    lengths = field.lengths[[point.used for point in field.points]]
    return ArrowMap(
        drawing.finish(
            lambda value, step: fixed(value, decimals_for(step)), labels, _PICTURE_BYTES
        ),
        fixed(magnification, decimals_for(magnification)) if magnification else None,
        fixed(scale, decimals_for(scale)),
        round(100 * scale * magnification / drawing.width, 3),
        len(field.used) + len(field.rejected),
        float(np.median(lengths)) if lengths.size else None,
        band_colours,
    )


def _bounds(view: View, field: _Field) -> Bounds:
    """A rejected point may be anywhere, so it does not widen the map."""
    size = [[0, view.source.width], [0, view.source.height]]
    places = np.concatenate([size, field.places[:, field.used]], axis=1)
    margin = 0.07 * np.ptp(places, axis=1).max()
    (left, bottom), (right, top) = places.min(axis=1) - margin, places.max(axis=1) + margin
    return left, bottom, right, top


def _draw_image(drawing: Drawing, view: View) -> None:
    box, width, height = view.box, view.source.width, view.source.height
    pale = 255 - 0.36 * (255 - view.colours @ np.array([0.3, 0.59, 0.11]))
    drawing.axes.imshow(
        pale.astype(np.float32),
        cmap="gray",
        vmin=0,
        vmax=255,
        extent=(box.left, box.left + box.width, box.top + box.height, box.top),
        origin="upper",
        aspect="auto",
        interpolation="nearest" if view.blocky else "bilinear",
    )
    drawing.axes.fill(
        [0, width, width, 0], [0, 0, height, height], fill=False, color="#9aa5b1", linewidth=0.5
    )


def _band_colours(points: Sequence[PointResidual]) -> dict[int, str]:
    bands = sorted({point.band for point in points if point.band is not None})
    distinct = 1 < len(bands) <= len(_BAND_COLOURS)
    return dict(zip(bands, _BAND_COLOURS, strict=False)) if distinct else {}


def _draw_points(
    drawing: Drawing,
    field: _Field,
    numbers: Array,
    colours: list[str],
    marker: str,
    magnification: float,
    room: float,
) -> None:
    """An arrow longer than `room`, as only a rejected point's can be, is cut to that length."""
    if not len(numbers):
        return
    weight = 1 if len(field.used) + len(field.rejected) <= 200 else 0.75
    cols, rows = field.places[:, numbers]
    size = (36 if marker == "x" else 7) * weight**2
    drawing.axes.scatter(cols, rows, s=size, c=colours, marker=marker, linewidths=weight, zorder=4)
    if magnification:
        factors = np.minimum(magnification, room / np.maximum(field.lengths[numbers], 1e-12))
        drawing.axes.quiver(
            cols,
            rows,
            *field.vectors[:, numbers] * factors,
            color=colours,
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.0026 * weight,
            headwidth=4,
            zorder=3,
        )


def _labels(drawing: Drawing, field: _Field) -> list[Label]:
    """The worst points are named first, and a name that would cover another is left out."""
    few = len(field.used) + len(field.rejected) <= _MOST_LABELS
    labels: list[Label] = []
    for number in [*field.rejected, *field.used] if few else [*field.rejected[:8], *field.used[:5]]:
        point = field.points[number]
        # On the side that the arrow leaves free.
        side = "below" if field.vectors[1, number] < 0 else "above"
        style = side if point.used else f"{side} rejected"
        new = drawing.label(one_line(point.id, 14), point.col, point.row, style)
        inside = 0 <= new.left <= 100 and 0 <= new.top <= 100
        if inside and not any(_overlap(new, old, drawing) for old in labels):
            labels.append(new)
    return labels


def _overlap(first: Label, second: Label, drawing: Drawing) -> bool:
    across = abs(first.left - second.left)
    down = abs(first.top - second.top) * drawing.height / drawing.width
    return across < 1 + 0.6 * (len(first.text) + len(second.text)) and down < 3.5
