"""What a raster says about itself that is still true after it is resampled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from rasterio.enums import ColorInterp

from georectify.raster.opening import Dataset

Tags = dict[str, dict[str, str]]  # by domain; the default one is ""

_KEPT_DOMAINS = ("", "IMAGERY")
_STALE_TAGS = (
    "STATISTICS_",
    "AREA_OR_POINT",
    "TIFFTAG_MINSAMPLEVALUE",
    "TIFFTAG_MAXSAMPLEVALUE",
    "TIFFTAG_XRESOLUTION",
    "TIFFTAG_YRESOLUTION",
    "TIFFTAG_RESOLUTIONUNIT",
    "OVR_RESAMPLING_ALG",
    "GEORECTIFY_",
    "_FILLVALUE",
    "MISSING_VALUE",
    "NODATA_VALUES",
    "GRID_MAPPING",
    "COORDINATES",
)


@dataclass(frozen=True)
class Band:
    description: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    colour: str = "undefined"  # the name of a colour interpretation
    palette: dict[int, tuple[int, ...]] | None = None
    tags: Tags = field(default_factory=dict)


def alpha_index(bands: Sequence[Band]) -> int | None:
    return next((k for k, band in enumerate(bands) if band.colour == "alpha"), None)


def read_tags(dataset: Dataset, index: int = 0) -> Tags:
    """The tags of a band, or of the whole dataset for index 0."""
    # A netCDF file describes its old projection in the attributes of one variable.
    projection = dataset.tags(1).get("grid_mapping") if dataset.count else None
    stale = _STALE_TAGS + ((f"{projection}#".upper(),) if projection else ())
    tags = {
        domain: {
            key: value
            for key, value in dataset.tags(index, ns=domain or None).items()
            if not key.upper().startswith(stale)
        }
        for domain in _KEPT_DOMAINS
    }
    return {domain: items for domain, items in tags.items() if items}


def read_bands(dataset: Dataset, indexes: Sequence[int]) -> tuple[Band, ...]:
    # Each of these properties walks over all bands, so each is read once.
    rows = list(
        zip(
            dataset.descriptions,
            dataset.scales,
            dataset.offsets,
            dataset.units,
            [colour.name for colour in dataset.colorinterp],
            strict=True,
        )
    )
    return tuple(
        Band(
            *rows[index - 1],
            _read_palette(dataset, index, rows[index - 1][4]),
            read_tags(dataset, index),
        )
        for index in indexes
    )


def _read_palette(dataset: Dataset, index: int, colour: str) -> dict[int, tuple[int, ...]] | None:
    try:
        return dict(dataset.colormap(index)) if colour == "palette" else None
    except ValueError:  # tagged as a palette, but it has none
        return None


def write_metadata(dataset: Dataset, bands: Sequence[Band], tags: Tags) -> None:
    _write_tags(dataset, 0, tags)
    dataset.colorinterp = [ColorInterp[band.colour] for band in bands]
    if any((band.scale, band.offset) != (1, 0) for band in bands):
        dataset.scales = [band.scale for band in bands]
        dataset.offsets = [band.offset for band in bands]
    for index, band in enumerate(bands, start=1):
        _write_tags(dataset, index, band.tags)
        if band.description:
            dataset.set_band_description(index, band.description)
        if band.unit:
            dataset.set_band_unit(index, band.unit)
        if band.palette:
            dataset.write_colormap(index, band.palette)


def _write_tags(dataset: Dataset, index: int, tags: Tags) -> None:
    for domain, items in tags.items():
        # rasterio takes tags as keyword arguments, beside two of its own.
        safe = {key.upper() if key in ("bidx", "ns") else key: text for key, text in items.items()}
        dataset.update_tags(index, ns=domain or None, **safe)
