"""Opening a raster without rasterio's objections to a CRS that is not UTF-8, or to no place."""

from rasterio.crs import CRS
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader

from georectify.errors import silenced


class LenientReader(DatasetReader):  # type: ignore[misc]
    recoded_wkt = ""

    def read_transform(self) -> list[float]:
        with silenced(NotGeoreferencedWarning):
            return list(super().read_transform())

    def read_crs(self) -> CRS | None:
        try:
            return super().read_crs()
        except UnicodeDecodeError as error:
            self.recoded_wkt = error.object.decode("cp1252", "replace")
            return CRS.from_wkt(self.recoded_wkt)
