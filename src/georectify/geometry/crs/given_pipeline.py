"""A PROJ pipeline that the user chose."""

from collections.abc import Callable
from contextlib import suppress
from itertools import product

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from georectify.errors import GeorectifyError, OptionError, named, one_line
from georectify.geometry.crs.epochs import dated, own_epoch
from georectify.geometry.crs.longitude import metres_per_unit
from georectify.geometry.crs.operation import Operation, choose_operation, horizontal
from georectify.geometry.crs.reach import about, grids_of, lost_shares
from georectify.geometry.crs.reprojection import Reprojection, transformer_of
from georectify.geometry.mapping import Pair

_SWAP = "+step +proj=axisswap +order=2,1"
_LARGEST_DATUM_SHIFT = 20_000  # metres


def given_operation(
    text: str,
    source: CRS,
    target: CRS,
    points: Pair,
    epoch: float | None,
    needed: Callable[[], Pair],
) -> Operation:
    """The arguments after `text` are those of `choose_operation`. An epoch in `text` wins.

    projinfo prints pipelines that take latitude first where the CRS does, and people write them
    with longitude first. The reading that lands near PROJ's own answer is the one that was meant.
    """
    try:
        pipeline = transformer_of(text.strip()).to_proj4()
    except ProjError as error:
        cause = one_line(str(error).split("Internal Proj Error:")[-1], 120)
        raise OptionError(
            f"{named.operation}: PROJ cannot use it ({cause}). Give a pipeline as projinfo prints "
            "it, with its grids installed."
        ) from error
    if not transformer_of(text.strip()).has_inverse:
        raise OptionError(
            f"{named.operation}: PROJ cannot invert it. Give one that goes both ways."
        )
    pipeline = dated(pipeline, own_epoch(pipeline) or epoch)
    steps = pipeline.removeprefix("+proj=pipeline ") if "+step" in pipeline else f"+step {pipeline}"
    shared, _, steps = steps.partition("+step")
    readings = [
        Reprojection(
            horizontal(source),
            horizontal(target),
            " ".join(f"+proj=pipeline {shared} {before} +step{steps} {after}".split()),
        )
        for before, after in product(["", _SWAP], repeat=2)
    ]
    usual = _usual_answer(source, target, points)
    misses = [
        _miss(np.array(each.forward(*points)), usual) * metres_per_unit(target) for each in readings
    ]
    if min(misses) < _LARGEST_DATUM_SHIFT:
        meant = readings[int(np.argmin(misses))]
        return Operation(meant, _losses(meant, needed))
    if np.isnan(readings[0].forward(*points)).all():
        raise OptionError(
            f"{named.operation}: it fails on the source. It must go from the source's CRS to crs."
        )
    doubt = (
        f"{named.operation}: its result is far from PROJ's own. Check which CRSs it goes between."
    )
    return Operation(readings[0], () if usual is None else (doubt,))


def _losses(reprojection: Reprojection, needed: Callable[[], Pair]) -> tuple[str, ...]:
    grids = grids_of(reprojection.pipeline)
    if not (grids and (share := lost_shares([reprojection], needed())[0])):
        return ()
    return (
        f"{named.operation}: {about(share)} of the ground is outside its grid "
        f"{one_line(', '.join(grids))}, and is left out. To keep it, give one that needs no grid.",
    )


def _usual_answer(source: CRS, target: CRS, points: Pair) -> Pair | None:
    with suppress(GeorectifyError):
        usual = choose_operation(source, target, points).reprojection
        return usual.forward(*points) if usual else points
    return None


def _miss(found: np.ndarray, usual: Pair | None) -> float:
    distances = np.empty(0) if usual is None else np.hypot(*(found - usual))
    distances = distances[np.isfinite(distances)]
    return float(np.median(distances)) if len(distances) else np.inf
