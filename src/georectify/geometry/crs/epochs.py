"""Coordinate epochs. In a dynamic CRS the ground moves, so a shift to another depends on time."""

import re
from functools import lru_cache

import numpy as np
from pyproj import CRS

from georectify.errors import named
from georectify.geometry.crs.longitude import metres_per_unit
from georectify.geometry.crs.reprojection import Reprojection, transformer_of
from georectify.geometry.mapping import Pair

_USES_TIME = re.compile(r"\+t_epoch=|\+proj=defmodel")
# Some editions of EPSG call these dynamic, but they move with the ground.
_ON_A_PLATE = re.compile(r"European Terrestrial Reference Frame|Reference Frame of 2022")
_NOTABLE_DRIFT = 0.002  # metres a year. Between two ITRFs it is less, and across a plate far more.


def is_dynamic(crs: CRS) -> bool:
    return _is_dynamic_frame(crs) or _is_plain_wgs84(crs)


@lru_cache(maxsize=256)
def _is_dynamic_frame(crs: CRS) -> bool:
    datum = crs.geodetic_crs and crs.geodetic_crs.datum
    return bool(
        datum and datum.type_name.startswith("Dynamic") and not _ON_A_PLATE.search(datum.name)
    )


@lru_cache(maxsize=256)
def _is_plain_wgs84(crs: CRS) -> bool:
    """The ensemble, which is only good to 2 m."""
    datum = crs.geodetic_crs and crs.geodetic_crs.datum
    return bool(datum and datum.name.removesuffix(" ensemble") == "World Geodetic System 1984")


def epoch_between(source: CRS | None, own: float | None, other: float | None) -> float | None:
    """The epoch for an operation, of the source's own and the target's.

    Coordinates in a static CRS hold at any time, so it is then the target's that counts.
    """
    return (own or other) if own is None or (source and is_dynamic(source)) else (other or own)


def dated(pipeline: str, epoch: float | None) -> str:
    """With the epoch written in at both ends, so that the text alone gives the same results."""
    if epoch is None or not _USES_TIME.search(pipeline):
        return pipeline
    setting = f"+step +proj=set +v_4={epoch!r}"
    if "+step" not in pipeline:
        return f"+proj=pipeline {setting} +step {pipeline} {setting}"
    return f"{pipeline.replace('+step', f'{setting} +step', 1)} {setting}"


def own_epoch(pipeline: str) -> float | None:
    """One that a user wrote into it."""
    found = re.search(r"\+v_4=(\d+\.?\d*)", pipeline)
    return float(found[1]) if found else None


def undated_doubt(reprojection: Reprojection, points: Pair) -> str | None:
    """For an operation that was given no epoch."""
    ends = reprojection.source_crs, reprojection.target_crs
    if not _USES_TIME.search(reprojection.pipeline) or any(map(_is_plain_wgs84, ends)):
        return None
    x, y = (axis.tolist() for axis in points)
    earlier, later = (
        np.array(transformer_of(dated(reprojection.pipeline, year)).transform(x, y))
        for year in (2020.0, 2021.0)
    )
    with np.errstate(invalid="ignore"):
        drifts = np.hypot(*(later - earlier)) * metres_per_unit(ends[1])
    drift = drifts[np.isfinite(drifts)].max(initial=0)
    if drift < _NOTABLE_DRIFT or not any(map(_is_dynamic_frame, ends)):
        return None
    return (
        f"the shift changes by about {100 * drift:.1f} cm a year, and no coordinate epoch is "
        "declared, so its own reference epoch is used. Store the epoch in the raster, or give "
        f"{named.operation} with a first step such as +proj=set +v_4=2025.5."
    )
