"""What GDAL or rasterio passes over in a GeoTIFF's keys and tags."""

import struct
from typing import Any, NamedTuple

from georectify.raster.contents import bytes_of

_DIRECTORY_TAG, _DOUBLES_TAG, _GDAL_METADATA_TAG = 34735, 34736, 42112
_SEMI_MAJOR, _SEMI_MINOR, _INVERSE_FLATTENING, _TO_WGS84, _EPOCH = 2057, 2058, 2059, 2062, 5120
_PROJECTION, _METHOD, _USER_DEFINED = 3074, 3075, 32767
_HEAD_BYTES = 4096
_MOST_VALUES = 4096
_MOST_METADATA_BYTES = 1 << 20


class GeoKeys(NamedTuple):
    epoch: float | None = None
    radii: tuple[float, float] | None = None  # of the ellipsoid
    to_wgs84: tuple[float, ...] = ()
    projection: int | None = None  # the code of one, if it is given apart from the CRS's


def read_geokeys(name: str) -> GeoKeys | None:
    """Those of the file's first image. None if they cannot be read."""
    try:
        keys = _numeric_keys(_Tiff(name))
    except (struct.error, KeyError):
        return None
    if not keys:
        return None
    one = {key: values[0] for key, values in keys.items() if values}
    major, minor = one.get(_SEMI_MAJOR, 0), one.get(_SEMI_MINOR, 0)
    if not minor and (inverse := one.get(_INVERSE_FLATTENING)) is not None:
        minor = major * (1 - 1 / inverse) if inverse else major
    shift = keys.get(_TO_WGS84, ())
    return GeoKeys(
        one.get(_EPOCH),
        (major, minor) if 0 < minor <= major else None,
        shift if len(shift) in (3, 7) else (),
        _USER_DEFINED if _METHOD in one else one.get(_PROJECTION),
    )


def may_mention(name: str, word: bytes) -> bool:
    """Whether `word` may be in the metadata that GDAL keeps in a TIFF."""
    try:
        length, place = _Tiff(name).entries.get(_GDAL_METADATA_TAG, (0, 0))
    except (struct.error, KeyError):
        return True
    return length > _MOST_METADATA_BYTES or (length > 0 and word in bytes_of(name, place, length))


class _Tiff:
    def __init__(self, name: str) -> None:
        self._name, self._head = name, bytes_of(name, 0, _HEAD_BYTES)
        self._order = {b"II": "<", b"MM": ">"}[self._head[:2]]
        is_big = self._read("H", 2) == (43,)
        self._word, count_type = ("Q", "Q") if is_big else ("I", "H")
        [start] = self._read(self._word, 8 if is_big else 4)
        [count] = self._read(count_type, start)
        layout = f"HH{self._word * 2}" * min(count, _MOST_VALUES)
        fields = self._read(layout, start + struct.calcsize(count_type))
        self.entries = {fields[k]: fields[k + 2 : k + 4] for k in range(0, len(fields), 4)}

    def values(self, tag: int, kind: str) -> tuple[Any, ...]:
        count, place = self.entries.get(tag, (0, 0))
        layout = f"{min(count, _MOST_VALUES)}{kind}"
        if struct.calcsize(layout) > struct.calcsize(self._word):
            return self._read(layout, place)
        # What fits is kept in the place of its offset.
        return struct.unpack_from(
            self._order + layout, struct.pack(self._order + self._word, place)
        )

    def _read(self, layout: str, start: int) -> tuple[Any, ...]:
        size = struct.calcsize(self._order + layout)
        found = self._head[start : start + size]
        if len(found) < size and start < 2**62:
            found = bytes_of(self._name, start, size)
        return struct.unpack(self._order + layout, found)


def _numeric_keys(tiff: _Tiff) -> dict[int, tuple[Any, ...]]:
    doubles, directory = tiff.values(_DOUBLES_TAG, "d"), tiff.values(_DIRECTORY_TAG, "H")
    entries = (directory[k : k + 4] for k in range(4, len(directory) - 3, 4))
    return {
        key: doubles[first : first + count] if tag else (first,)
        for key, tag, count, first in entries
        if tag in (0, _DOUBLES_TAG)
    }
