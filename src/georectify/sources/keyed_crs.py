"""The CRS that a GeoTIFF's keys declare, where GDAL reads another out of them."""

from functools import lru_cache

from pyproj import CRS
from pyproj.crs import BoundCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation

from georectify.definitions.edits import stale_code
from georectify.definitions.likeness import has_own_shift, same_figure, same_units
from georectify.definitions.parts import built, registered
from georectify.grid import WGS84
from georectify.sources.geokeys import GeoKeys


@lru_cache(maxsize=256)
def keyed_wkt(wkt: str, keys: GeoKeys) -> str:
    """`wkt` is GDAL's, which takes the ellipsoid and the datum shift from any code."""
    crs = given = CRS(wkt)
    if crs.is_bound or crs.is_compound or not (crs.is_projected or crs.is_geographic):
        return wkt
    official = registered(stale_code(crs))
    if official and _is_garbled(crs, official, keys.projection):
        crs = built(official.to_json_dict() | {"base_crs": crs.to_json_dict()["base_crs"]})
    if keys.radii and not same_figure(reshaped := _with_radii(crs, keys.radii), crs):
        crs = reshaped
    if keys.to_wgs84:
        shift = ToWGS84Transformation(crs.geodetic_crs, *keys.to_wgs84)
        bound = CRS(BoundCRS(crs, WGS84, shift).to_wkt())
        crs = bound if has_own_shift(bound) else crs
    return wkt if crs is given else crs.to_wkt()


def _is_garbled(own: CRS, official: CRS, projection: int | None) -> bool:
    """Whether the projection is the code's, though GDAL has not rebuilt it well.

    Beside a key for the datum, it rebuilds one from its parameters, and may lose some, or the axes.
    """
    ours, theirs = own.coordinate_operation, official.coordinate_operation
    if not (own.is_projected and official.is_projected and same_units(own, official) and theirs):
        return False
    if projection in (None, theirs.to_json_dict().get("id", {}).get("code")):
        return True
    is_kindred = ours and ours.method_name.split()[0] == theirs.method_name.split()[0]
    return bool(is_kindred) and _numbers(own) == _numbers(official)


def _numbers(crs: CRS) -> list[str]:
    parameters = crs.coordinate_operation.params if crs.coordinate_operation else []
    return [f"{float(each.value) * each.unit_conversion_factor:.9g}" for each in parameters]


def _with_radii(crs: CRS, radii: tuple[float, float]) -> CRS:
    whole = crs.to_json_dict()
    base = whole.get("base_crs", whole)
    datum = base.get("datum") or base["datum_ensemble"]
    datum["ellipsoid"] = {
        "name": "unnamed",
        "semi_major_axis": radii[0],
        "semi_minor_axis": radii[1],
    }
    return built(whole)
