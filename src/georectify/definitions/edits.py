"""A definition that was edited wins over the code that it still carries.

The code has to go, since GDAL would write it in place of the definition.
"""

import math
import re
from functools import lru_cache

from pyproj import CRS

from georectify.definitions.likeness import (
    has_own_shift,
    is_namesake,
    is_registered,
    same_datum,
    same_projection,
    same_units,
)
from georectify.definitions.parts import Json, built, code_of, registered, unbound, unlabelled

EDITED = " (edited)"  # ends the name, which readers would otherwise look up in place of the code
_VALUES = {"Greenwich": 0, "metre": 1, "degree": math.radians(1)}
_WELL_KNOWN = re.compile(rf'\[\s*"({"|".join(_VALUES)})"\s*,\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)')


def as_defined(crs: CRS) -> CRS:
    """`crs` itself if its codes are true. Any from another edition become pyproj's own."""
    carries_codes = "[" in crs.srs or "{" in crs.srs
    return (carries_codes and _corrected_text(crs.srs)) or crs


def stale_code(crs: CRS) -> str | None:
    """The code that it carries, if it is defined as something else."""
    code = code_of(unbound(crs))
    return code if code and code_of(unbound(as_defined(crs))) != code else None


@lru_cache(maxsize=256)
def _corrected_text(text: str) -> CRS | None:
    renamed = _WELL_KNOWN.sub(_truly_named, text)
    crs = CRS(renamed)
    corrected = _corrected(crs)
    return None if corrected is crs and renamed == text else corrected


def _truly_named(found: re.Match[str]) -> str:
    """PROJ goes by these names alone when it copies a definition."""
    is_true = math.isclose(float(found[2]), _VALUES[found[1]], rel_tol=1e-6)
    return found[0] if is_true else f'["unnamed",{found[2]}'


def _corrected(crs: CRS) -> CRS:
    if crs.is_bound:
        return _corrected_bound(crs)
    official = registered(code_of(crs))
    if official is None:
        return _with_corrected_parts(crs)
    if crs.equals(official, ignore_axis_order=True):
        return crs
    return official if _means(crs, official) else _edited(crs, official)


def _corrected_bound(crs: CRS) -> CRS:
    own = unbound(crs)
    corrected = _corrected(own)
    if corrected is not own:
        crs = built(crs.to_json_dict() | {"source_crs": corrected.to_json_dict()})
    if registered(code_of(corrected)) and has_own_shift(crs):
        return built(crs.to_json_dict() | {"source_crs": _marked(corrected.to_json_dict())})
    return crs


def _parts(crs: CRS) -> list[CRS]:
    """The CRSs that it is made from."""
    return crs.sub_crs_list or ([crs.source_crs] if crs.source_crs else [])


def _with_parts(crs: CRS, parts: list[CRS]) -> Json:
    whole, described = crs.to_json_dict(), [part.to_json_dict() for part in parts]
    return whole | ({"components": described} if crs.sub_crs_list else {"base_crs": described[0]})


def _with_corrected_parts(crs: CRS) -> CRS:
    parts = _parts(crs)
    corrected = [_corrected(part) for part in parts]
    unchanged = all(new is old for new, old in zip(corrected, parts, strict=True))
    return crs if unchanged else built(_with_parts(crs, corrected))


def _means(own: CRS, official: CRS) -> bool:
    if own.is_bound:
        return not has_own_shift(own) and _means(unbound(own), official)
    if own.is_engineering:  # what GDAL makes of a CRS that it cannot rebuild
        return not official.is_engineering or same_units(own, official)
    ours, theirs = _parts(own), _parts(official)
    if len(ours) != len(theirs) or _kind(own) != _kind(official):
        return False
    if own.sub_crs_list:
        return all(map(_means, ours, theirs))
    if ours:
        return same_datum(ours[0], theirs[0]) and same_projection(own, official)
    points_alike = (
        not own.is_vertical or own.axis_info[0].direction == official.axis_info[0].direction
    )
    return points_alike and same_units(own, official) and same_datum(own, official)


def _kind(crs: CRS) -> tuple[bool, bool, bool]:
    return crs.is_projected, crs.is_geographic, crs.is_vertical


def _edited(own: CRS, official: CRS) -> CRS:
    ours, theirs = _parts(own), _parts(official)
    if not ours:
        return built(_marked(_with_own_datum(own, official)))
    if len(ours) != len(theirs):
        return built(_marked(_with_corrected_parts(own).to_json_dict()))
    whole = _with_parts(own, list(map(_corrected_part, ours, theirs)))
    if "conversion" in whole and own.coordinate_operation != official.coordinate_operation:
        whole["conversion"] = unlabelled(whole["conversion"]) | {"name": "unnamed"}
    return built(_marked(whole))


def _corrected_part(own: CRS, official: CRS) -> CRS:
    """A part may carry no code of its own, and have only the whole's."""
    if own.is_bound or code_of(own) not in (None, code_of(official)):
        return _corrected(own)
    return official if _means(own, official) else _edited(own, official)


def _with_own_datum(own: CRS, official: CRS) -> Json:
    """A datum that is not what its name says must not be found by that name."""
    whole = own.to_json_dict()
    key = "datum" if "datum" in whole else "datum_ensemble"
    if key not in whole or same_datum(own, official):
        return whole
    datum = unlabelled(whole.pop(key))
    if is_registered(datum["name"]) and not is_namesake(own, official):
        return whole | {key: datum}
    shape = {
        part: _marked(datum[part]) for part in ("ellipsoid", "prime_meridian") if part in datum
    }
    kind = "VerticalReferenceFrame" if own.is_vertical else "GeodeticReferenceFrame"
    return whole | {"datum": _marked({"type": kind, "name": datum["name"]}) | shape}


def _marked(part: Json) -> Json:
    return unlabelled(part) | {"name": part["name"].removesuffix(EDITED) + EDITED}
