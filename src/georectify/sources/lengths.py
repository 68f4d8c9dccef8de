"""How long a file must be, in the formats whose drivers read past its end without a word."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from georectify.raster.opening import Dataset
from georectify.raster.store import array_type
from georectify.raster.texts import Texts
from georectify.sources.envi import own_header
from georectify.sources.tag_values import numbers_in

Lengths = Iterator[tuple[str, int]]  # files, each with the fewest bytes that it can have

_PCRASTER_HEADER = 256
_SPILL_HEADER, _SPILL_BAND_HEADER = 49, 20


def declared_lengths(dataset: Dataset) -> Lengths:
    if dataset.driver in _BY_DRIVER and dataset.count and dataset.files:
        yield from _BY_DRIVER[dataset.driver](dataset)


def sample_bytes(dataset: Dataset, number: int = 1) -> int:
    name = dataset.dtypes[number - 1]
    return 4 if name == "complex_int16" else array_type(name).itemsize


def _image_bytes(dataset: Dataset) -> int:
    return int(dataset.count * dataset.height * dataset.width * sample_bytes(dataset))


def _envi(dataset: Dataset) -> Lengths:
    header = own_header(Texts(dataset))
    offset, compression = (_whole(header.get(key)) for key in ("header_offset", "file_compression"))
    if len(margins := numbers_in(header.get("major_frame_offsets", ""))) == 2:  # around each line
        offset += int(sum(margins) * dataset.height - margins[1])
    yield "/vsigzip/" * bool(compression) + dataset.files[0], offset + _image_bytes(dataset)


def _whole(text: str | None) -> int:
    digits = (text or "").strip().partition(".")[0]
    return int(digits) if digits.isdecimal() else 0


def _pcraster(dataset: Dataset) -> Lengths:
    yield dataset.files[0], _PCRASTER_HEADER + _image_bytes(dataset)


def _imagine(dataset: Dataset) -> Lengths:
    """A large image is in a spill file: for each band a bit to a block, and then whole blocks."""
    height, width = dataset.block_shapes[0]
    across, down = math.ceil(dataset.width / width), math.ceil(dataset.height / height)
    bits = _whole(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS")) or 8 * sample_bytes(dataset)
    blocks = across * down * math.ceil(height * width * bits / 8)
    band = _SPILL_BAND_HEADER + math.ceil(across / 8) * down + blocks
    for file in dataset.files:
        if file.lower().endswith(".ige") and len(set(dataset.dtypes)) == 1:
            yield file, _SPILL_HEADER + dataset.count * band


def _netcdf(dataset: Dataset) -> Lengths:
    """HDF5 checks the length of a netCDF-4 file itself."""
    from georectify.sources.netcdf.classic import classic_length

    with suppress(OSError, ValueError, LookupError):  # which its reader reports
        yield dataset.files[0], classic_length(dataset.files[0])


_BY_DRIVER: dict[str, Callable[[Dataset], Lengths]] = {
    "ENVI": _envi,
    "HFA": _imagine,
    "netCDF": _netcdf,
    "PCRaster": _pcraster,
}
