"""What a raster says about itself that is still true after it is resampled."""

from collections.abc import Sequence

from georectify.raster.opening import Dataset
from georectify.sources.dimensions import cut_dimension_tags as cut_dimension_tags
from georectify.sources.scene import Band, Tags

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
    colours = [colour.name for colour in dataset.colorinterp]
    columns = dataset.descriptions, dataset.scales, dataset.offsets, dataset.units, colours
    rows = dict(enumerate(zip(*columns, strict=True), start=1))
    return tuple(
        Band(*rows[k], _read_palette(dataset, k, colours[k - 1]), read_tags(dataset, k), k)
        for k in indexes
    )


def _read_palette(dataset: Dataset, index: int, colour: str) -> dict[int, tuple[int, ...]] | None:
    try:
        return dict(dataset.colormap(index)) if colour == "palette" else None
    except ValueError:  # tagged as a palette, but it has none
        return None
