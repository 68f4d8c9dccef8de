"""The output's grid, and the sources as seen from its CRS."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from pyproj import CRS

from georectify.errors import GeorectifyError, OptionError, named
from georectify.geometry.crs.given_pipeline import given_operation
from georectify.geometry.crs.longitude import period_of
from georectify.geometry.crs.operation import Operation, choose_operation, utm_zone_of
from georectify.geometry.footprint import Footprint, resolution_within, union
from georectify.geometry.mapping import Pair
from georectify.geometry.output_grid import given_bounds, output_grid
from georectify.grid import Bounds, Grid, crs_label, parse_crs
from georectify.models import Placed
from georectify.options import GridOptions, LabelledOptions, WarpOptions
from georectify.pipeline.planning.like import grid_like
from georectify.pipeline.planning.limits import check_bounds, check_resolution
from georectify.sources import describe

if TYPE_CHECKING:
    from georectify.geometry.cutline import Cutline, Outline

_UTM_MIDDLE, _UTM_REACH = 500_000, 1_500_000  # metres: at this distance the scale is 3% off


@dataclass(frozen=True)
class Frame:
    grid: Grid
    placed: list[Placed]  # in the grid's CRS
    footprint: Footprint  # of them all
    cutline: Cutline | None
    operation: str | None
    warnings: tuple[str, ...]


def make_frame(
    placed: Sequence[Placed],
    options: WarpOptions | LabelledOptions,
    like: Grid | None = None,
    cutline: str | None = None,
    framing: Sequence[Placed] = (),
) -> Frame:
    """The grid is made to suit `framing`, if that is given, and otherwise `placed`."""
    doubts: tuple[str, ...] = ()
    if options.like and not like:
        like, doubts = grid_like(describe(options.like))
    crs = like.crs if like else _output_crs(placed, options.crs)
    operations = _operations(placed, crs, options.operation)
    seen = {each: each.through(operations[each.crs]) for each in placed}
    placed = [seen[each] for each in placed]
    framing = [each.through(operations[each.crs]) for each in framing] or placed
    footprint = _footprint(framing, crs)
    outline = _outline(cutline, crs, footprint) if cutline else None
    grid = like or _grid(framing, crs, footprint, outline, options)

    if not options.force:
        _check_units(grid, footprint, options)
    warnings = doubts + tuple(warning for each in placed for warning in each.warnings)
    warnings += tuple(warning for each in operations.values() for warning in each.warnings)
    if outline:
        warnings += outline.warnings
    elif not (like or options.bounds):  # where the footprint stops matters if it set the edges
        warnings += footprint.warnings
    if options.crs and crs:
        warnings += _far_from_the_zone(crs, footprint)
    cut = outline.on(grid) if outline else None
    return Frame(grid, placed, footprint, cut, _pipelines(operations.values()), warnings)


def _check_units(grid: Grid, footprint: Footprint, options: GridOptions) -> None:
    if options.bounds and not options.bounds_crs:
        check_bounds(grid, footprint, options.bounds)
    if options.resolution:
        check_resolution(grid, footprint)


def _far_from_the_zone(crs: CRS, footprint: Footprint) -> tuple[str, ...]:
    left, _, right, _ = footprint.bounds
    if not crs.utm_zone or max(left - _UTM_MIDDLE, _UTM_MIDDLE - right) < _UTM_REACH:
        return ()
    return (
        f"{named.crs}: the source is far outside UTM zone {crs.utm_zone}, which distorts it. Give "
        f"{named.crs} as utm for its own zone.",
    )


def _pipelines(operations: Iterable[Operation]) -> str | None:
    return "; ".join(dict.fromkeys(each.pipeline for each in operations if each.pipeline)) or None


def _ground_points(placed: Sequence[Placed]) -> Pair:
    x, y = np.hstack([each.ground_points() for each in dict.fromkeys(placed)])
    return x, y


def _output_crs(placed: Sequence[Placed], given: str | None) -> CRS | None:
    own = placed[0].crs
    if own is None and given:
        raise OptionError(
            f"{named.crs}: the source is on no map. Give {named.src_crs} or {named.gcps} too."
        )
    if given is None or own is None:
        return own
    if given == "utm":
        return utm_zone_of(own, _ground_points([each for each in placed if each.crs == own]))
    crs = parse_crs(given)
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise OptionError(
            f"{named.crs}: {crs_label(crs)} is no map. Give a geographic or projected CRS."
        )
    return crs


def _operations(
    placed: Sequence[Placed], crs: CRS | None, given: str | None
) -> dict[CRS | None, Operation]:
    """One for all the sources that share a CRS, so that no step shows where they join."""
    groups = defaultdict(list)
    for each in placed:
        groups[each.crs].append(each)
    if given is None:
        return {own: _best_for(group, crs, len(groups) > 1) for own, group in groups.items()}
    own = placed[0].crs
    if own is None or crs is None or any(other != own for other in groups):
        raise OptionError(
            f"{named.operation}: it needs sources that all have one CRS. Leave it out."
        )
    return dict.fromkeys(groups, given_operation(given, own, crs, _ground_points(placed)))


def _best_for(group: Sequence[Placed], crs: CRS | None, among_others: bool) -> Operation:
    operation = choose_operation(group[0].crs, crs, _ground_points(group))
    whose = f"{group[0].name}: " if among_others else ""
    return replace(operation, warnings=tuple(whose + text for text in operation.warnings))


def _footprint(placed: Sequence[Placed], crs: CRS | None) -> Footprint:
    footprints = [each.footprint for each in dict.fromkeys(placed) if each.footprint]
    if not footprints:
        raise GeorectifyError(
            f"{placed[0].name}: no part of it can be shown in "
            f"{crs_label(crs) if crs else 'the output'}. Check {named.crs}, and the source's own "
            "CRS."
        )
    return union(footprints, period_of(crs))


def _outline(path: str, crs: CRS | None, footprint: Footprint) -> Outline:
    from georectify.geometry.cutline import Outline
    from georectify.geometry.polygon_files import read_polygons

    if crs is None:
        raise OptionError(
            f"{named.cutline}: the source is not on the map, so nothing can be cut out of it."
        )
    # With a warning, the source reaches past its footprint's bounds.
    scene = None if footprint.warnings else footprint.bounds
    return Outline.of(read_polygons(path), crs, min(footprint.resolution), scene)


def _grid(
    placed: Sequence[Placed],
    crs: CRS | None,
    footprint: Footprint,
    outline: Outline | None,
    options: GridOptions,
) -> Grid:
    if options.bounds:
        footprint = replace(footprint, bounds=given_bounds(crs, options), anchor=None)
    elif outline:
        footprint = replace(footprint, bounds=_cropped(footprint, outline))
    if (options.bounds or outline) and len(placed) == 1 and not placed[0].upright_grid:
        # A large source's density can be quite another in the part that is wanted.
        local = resolution_within(placed[0].mapping, placed[0].box, footprint.bounds)
        footprint = replace(footprint, resolution=local or footprint.resolution)
    return output_grid(crs, footprint, options)


def _cropped(footprint: Footprint, outline: Outline) -> Bounds:
    # Where the projection runs away, the cutline may go past its useful area, but not run away too.
    if footprint.warnings and np.abs(outline.bounds).max() < 4 * np.abs(footprint.bounds).max():
        return outline.bounds
    left, bottom = np.maximum(footprint.bounds[:2], outline.bounds[:2])
    right, top = np.minimum(footprint.bounds[2:], outline.bounds[2:])
    if outline.period and footprint.bounds[2] - footprint.bounds[0] > 0.999 * outline.period:
        left, right = outline.bounds[::2]
    if left >= right or bottom >= top:
        raise GeorectifyError(
            f"{named.cutline}: it does not overlap the source. Check its CRS, and that x comes "
            "first."
        )
    return left, bottom, right, top
