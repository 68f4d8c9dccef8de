"""Opening a raster whose CRS has a name that is not UTF-8, which rasterio refuses."""

from rasterio.crs import CRS
from rasterio.io import DatasetReader


class LenientReader(DatasetReader):  # type: ignore[misc]
    recoded_wkt = ""

    def read_crs(self) -> CRS | None:
        try:
            return super().read_crs()
        except UnicodeDecodeError as error:
            self.recoded_wkt = error.object.decode("cp1252", "replace")
            return CRS.from_wkt(self.recoded_wkt)
