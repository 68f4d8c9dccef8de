"""All that a reader can see in a raster."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path

import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader

from comparison.digests import digest

Facts = Iterator[tuple[str, object]]
BAND_METADATA = ("descriptions", "units", "scales", "offsets", "colorinterp", "mask_flag_enums")


def raster_facts(path: Path) -> dict[str, str]:
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        with rasterio.open(path) as dataset:
            facts = [*_samples(dataset), *_layout(dataset), *_bands(dataset), *_tags(dataset)]
            levels = len(dataset.overviews(1))
        for level in range(levels):
            with rasterio.open(path, overview_level=level) as overview:
                facts += [(f"overview {level} {name}", fact) for name, fact in _samples(overview)]
    return {name: str(fact) for name, fact in facts}


def _samples(dataset: DatasetReader) -> Facts:
    yield "pixels", digest(dataset.read())
    yield "mask", digest(dataset.read_masks())


def _layout(dataset: DatasetReader) -> Facts:
    # The usual texts of these two are rounded or abridged.
    exact = {
        "crs": dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"),
        "transform": tuple(dataset.transform),
    }
    yield from {**dataset.profile, **exact}.items()
    points, crs = dataset.gcps
    yield "control points", ([point.asdict() for point in points], crs)


def _bands(dataset: DatasetReader) -> Facts:
    for name in BAND_METADATA:
        yield name, getattr(dataset, name)
    if dataset.colorinterp[0] == ColorInterp.palette:
        yield "palette", dataset.colormap(1)


def _tags(dataset: DatasetReader) -> Facts:
    for band in (0, *dataset.indexes):
        owner = f"band {band} tag" if band else "tag"
        # GDAL makes up the derived subdatasets, from the path at which the file now lies.
        for namespace in ("", *sorted(set(dataset.tag_namespaces(band)) - {"DERIVED_SUBDATASETS"})):
            for key, value in dataset.tags(band, ns=namespace or None).items():
                yield " ".join(filter(None, (owner, namespace, key))), value
