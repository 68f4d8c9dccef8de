"""Warnings about what GDAL passed over, or assumed, when it opened a source."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from georectify.errors import named
from georectify.raster.complaints import bears_on_result, is_about_crs, missing_file, quote
from georectify.raster.contents import bytes_of
from georectify.raster.opening import Dataset
from georectify.sources.request import Request

_MOST_QUOTED = 5
_MOST_SIDECAR_BYTES = 1 << 20
_NOT_MARKUP = re.compile(rb"<!--.*?-->|<!\[cdata\[.*?]]>", re.DOTALL)
_XML_TAG = re.compile(rb"""<(/?)([^\s<>/!?]+)((?:[^<>"']|"[^"]*"|'[^']*')*+)>""")


def opening_doubts(dataset: Dataset, request: Request, messages: Sequence[str]) -> Iterator[str]:
    """`messages` are GDAL's."""
    bearing = [text for text in dict.fromkeys(messages) if _matters(text, dataset, request)]
    for message in bearing[:_MOST_QUOTED]:
        remedy = f"If its CRS is wrong, give {named.src_crs}" if is_about_crs(message) else None
        yield f'{request.name}: GDAL warns "{quote(message)}". {remedy or "Check the result"}.'
    for file in dataset.files:
        if file.endswith(".aux.xml") and not _is_readable(file):
            yield (
                f"{request.name}: {Path(file).name} is cut off, or GDAL cannot read it, so any "
                "georeferencing, nodata value or scale in it is lost. It must be well-formed "
                "UTF-8 that begins with <PAMDataset>."
            )


def _matters(message: str, dataset: Dataset, request: Request) -> bool:
    if missing_file(message):
        # The bands of these keep their numbers, and a file that is needed is an error.
        return dataset.driver not in ("SENTINEL2", "VRT") and bears_on_result(message)
    return bears_on_result(message) and not (request.crs and is_about_crs(message))


def _is_readable(sidecar: str) -> bool:
    """GDAL passes over any other in silence. It is more lenient than an XML parser."""
    text = bytes_of(sidecar, 0, _MOST_SIDECAR_BYTES).removeprefix(codecs.BOM_UTF8).lstrip()
    if not text.lower().startswith(b"<pamdataset"):
        return False
    if len(text) > _MOST_SIDECAR_BYTES // 2:  # a large table, which no one edits by hand
        return b"</PAMDataset" in bytes_of(sidecar, -1024, 1024)
    unclosed: list[bytes] = []
    for closes, name, rest in _XML_TAG.findall(_NOT_MARKUP.sub(b"", text.lower())):
        if closes and (not unclosed or unclosed.pop() != name):
            return False
        if not closes and not rest.endswith(b"/"):
            unclosed.append(name)
    return not unclosed and b">" in text
