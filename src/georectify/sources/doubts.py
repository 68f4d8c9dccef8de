"""Warnings about what GDAL passed over, or assumed, when it opened a source."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from georectify.errors import named
from georectify.raster.complaints import bears_on_result, is_about_crs, missing_file, quote
from georectify.raster.contents import bytes_of
from georectify.raster.opening import Dataset
from georectify.sources.request import Request

_MOST_QUOTED = 5


def opening_doubts(dataset: Dataset, request: Request, messages: Sequence[str]) -> Iterator[str]:
    """`messages` are GDAL's."""
    bearing = [text for text in dict.fromkeys(messages) if _matters(text, dataset, request)]
    for message in bearing[:_MOST_QUOTED]:
        remedy = f"If its CRS is wrong, give {named.src_crs}" if is_about_crs(message) else None
        yield f'{request.name}: GDAL warns "{quote(message)}". {remedy or "Check the result"}.'
    for file in dataset.files:
        if file.endswith(".aux.xml") and _is_cut_off(file):
            yield (
                f"{request.name}: {Path(file).name} is cut off, so any georeferencing, "
                "nodata value or scale in it is lost. Get a complete copy, or remove it."
            )


def _matters(message: str, dataset: Dataset, request: Request) -> bool:
    if missing_file(message):
        # The bands of these keep their numbers, and a file that is needed is an error.
        return dataset.driver not in ("SENTINEL2", "VRT") and bears_on_result(message)
    return bears_on_result(message) and not (request.crs and is_about_crs(message))


def _is_cut_off(sidecar: str) -> bool:
    start, end = bytes_of(sidecar, 0, 256), bytes_of(sidecar, -1024, 1024)
    is_empty = b"<PAMDataset/>" in start.replace(b" ", b"")
    return b"<PAMDataset" in start and b"</PAMDataset" not in end and not is_empty
