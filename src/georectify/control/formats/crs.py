"""The CRS of a file's points."""

import re

from pyproj import CRS

from georectify.control.formats.listing import Listing
from georectify.errors import GeorectifyError, OptionError, named, quoted
from georectify.grid import WGS84, crs_label, parse_crs

_REMEDY = f"Give {named.gcp_crs}, such as EPSG:32633."
# A code, WKT or a PROJ string. PROJ matches a bare name loosely, which would be a guess.
_EXACT = re.compile(r"\d+$|\w+:|\w+\s*\[|\+?(proj|init)=|\+\w+")


def given_crs(text: str | None) -> CRS | None:
    try:
        return None if text is None else parse_crs(text)
    except ValueError as error:
        raise OptionError(f"{named.gcp_crs}: {error}") from None


def recognised_crs(text: str | None) -> CRS | None:
    if text is None or not _EXACT.match(text) or not text.isprintable():
        return None
    try:
        return parse_crs(text)
    except ValueError:
        return None


def crs_of(listing: Listing, name: str) -> tuple[CRS, list[str]]:
    """The file's own, and a warning if it is only implied."""
    if listing.crs is not None:
        if (crs := recognised_crs(listing.crs)) is None:
            raise GeorectifyError(
                f"{name}: its CRS, {quoted(listing.crs)}, is not recognised. {_REMEDY}"
            )
        return crs, []
    if not listing.named_degrees:
        raise missing_crs(name)
    return parse_crs(WGS84), [
        f"{name}: it states no CRS, so its longitudes and latitudes are taken as WGS 84. Give "
        f"{named.gcp_crs} to confirm or change that."
    ]


def missing_crs(name: str) -> GeorectifyError:
    return GeorectifyError(f"{name}: it does not state the CRS of its control points. {_REMEDY}")


def check_horizontal(crs: CRS, name: str) -> None:
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise GeorectifyError(f"{name}: {crs_label(crs)} is not the CRS of a map. {_REMEDY}")
