"""The fields of an ENVI header that GDAL only passes on as text."""

from pathlib import PurePath

from georectify.raster.opening import without_sidecar
from georectify.raster.texts import Texts
from georectify.sources.tag_values import listed

# Other formats inherit these lists as tags, from tools that convert ENVI files.
BAND_LISTS = ("bbl", "fwhm", "wavelength", "solar_irradiance")
_ENVI_BAND_LISTS = ("data_reflectance_gain_values", "data_reflectance_offset_values", *BAND_LISTS)

_LAYOUT = (
    *("samples", "lines", "bands", "header_offset", "file_type", "data_type", "interleave"),
    *("byte_order", "file_compression", "major_frame_offsets", "minor_frame_offsets"),
    "read_procedures",
)
_PLACE = (
    *("projection_info", "geo_points", "rpc_info", "pixel_size", "x_start", "y_start"),
    *("dem_file", "dem_band"),
)
_DISPLAY = ("default_bands", "default_stretch", "z_plot_range", "z_plot_average", "z_plot_titles")
_READ_BY_GDAL = (
    *("band_names", "data_gain_values", "data_offset_values"),
    *("classes", "class_names", "class_lookup"),
)


def own_header(texts: Texts) -> dict[str, str]:
    """GDAL copies the fields into a sidecar, and would report those after the header is edited."""
    fields = texts.tags(0, "ENVI")
    if any(name.endswith(".aux.xml") for name in texts.files):
        with without_sidecar(texts.dataset.name, driver="ENVI") as bare:
            fields = Texts(bare).tags(0, "ENVI")
    return {key.lower(): text for key, text in fields.items()}


def header_fields(texts: Texts) -> dict[str, str]:
    """Those that say more than how this file is stored, placed or shown."""
    if texts.dataset.driver != "ENVI":
        return {}
    left_out = _LAYOUT + _PLACE + _DISPLAY + _READ_BY_GDAL
    fields = own_header(texts)
    description = fields.pop("description", "").strip("{} ")
    # For want of a description, GDAL writes the name of the file.
    if description and not description.endswith(PurePath(texts.dataset.name).name):
        fields["description"] = description
    return {key: text for key, text in fields.items() if key not in left_out}


def band_lists(fields: dict[str, str], count: int) -> dict[str, list[str]]:
    """The fields that have an item for each band. Headers may add their own."""
    lists = {
        key: listed(text)
        for key, text in fields.items()
        if key in _ENVI_BAND_LISTS or (count > 1 and text.startswith("{") and "," in text)
    }
    return {key: items for key, items in lists.items() if len(items) == count}


def is_classification(texts: Texts) -> bool:
    is_envi = texts.dataset.driver == "ENVI"
    return is_envi and "classification" in texts.tags(0, "ENVI").get("file_type", "").lower()
