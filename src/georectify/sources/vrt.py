"""The files that the chosen bands of a VRT are made from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError, fromstring

from georectify.raster.contents import bytes_of, size_of
from georectify.raster.names import vrt_member
from georectify.raster.opening import Dataset
from georectify.sources.lengths import Lengths, sample_bytes
from georectify.sources.request import Request

_RAW = "VRTRawRasterBand"


def needed_parts(dataset: Dataset, request: Request) -> Iterator[Element]:
    """The elements of those bands, and those that serve all bands."""
    try:
        root = fromstring(_document(dataset))
    except ParseError:
        return
    chosen = set(map(str, request.band_numbers(dataset.count)))
    for part in root:
        is_alpha = request.use_alpha and part.findtext("ColorInterp") == "Alpha"
        if part.tag != "VRTRasterBand" or part.get("band") in chosen or is_alpha:
            yield part


def _document(dataset: Dataset) -> str:
    with suppress(UnicodeError):
        return str(dataset.tags(ns="xml:VRT").get("xml:VRT", ""))
    # Text in another encoding must not hide the names of the members.
    name = dataset.files[0] if dataset.files else ""
    return bytes_of(name, 0, size_of(name) or 0).decode(errors="replace")


def raw_files(dataset: Dataset, parts: Sequence[Element], vrt: str) -> Lengths:
    for band in parts:
        if band.get("subClass") == _RAW and (name := band.find("SourceFilename")) is not None:
            size = sample_bytes(dataset, int(band.get("band", 1)))
            start, across, down = (
                max(int(band.findtext(f"{step}Offset", "0")), 0)  # a step may run backwards
                for step in ("Image", "Pixel", "Line")
            )
            last = start + across * (dataset.width - 1) + down * (dataset.height - 1)
            yield _path(name, vrt), last + size


def members(parts: Sequence[Element], vrt: str) -> list[Request]:
    """The rasters, each with the bands that are read from it. `vrt` is the VRT's own file."""
    bands: dict[str, set[int]] = defaultdict(set)  # 0 stands for all
    for source in (each for part in parts for each in part.iter() if each.get("subClass") != _RAW):
        for name in (*source.findall("SourceFilename"), *source.findall("SourceDataset")):
            number = source.findtext("SourceBand", "").removeprefix("mask,")
            bands[_path(name, vrt)].add(int(number) if number.isdecimal() else 0)
    return [Request(path, None if 0 in read else sorted(read)) for path, read in bands.items()]


def _path(name: Element, vrt: str) -> str:
    text = name.text or ""
    return vrt_member(text, vrt) if name.get("relativeToVRT") == "1" else text
