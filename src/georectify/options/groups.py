"""Every option, declared once. The command line and the manual are derived from these."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from georectify.options import values
from georectify.options.base import OptionModel
from georectify.options.values import Shown, one_of, some_of
from georectify.sampling import KERNEL_NAMES, Edge


class GridOptions(OptionModel):
    """Output grid"""

    crs: values.OutputCrs | None = Field(
        default=None,
        description="The output's CRS: anything pyproj reads, or `utm` for the zone of the "
        "source's centre. By default the source's.",
    )
    resolution: values.Resolution | None = Field(
        default=None,
        description="Pixel size in the unit of the output's CRS. By default pixels are square "
        "and as dense as the source's.",
    )
    size: values.Size | None = Field(
        default=None, description="The output's width and height in pixels."
    )
    bounds: values.Extent | None = Field(
        default=None, description="The area to write. By default the whole footprint."
    )
    bounds_crs: values.Crs | None = Field(
        default=None, description="The CRS of `bounds`, if it is not the output's."
    )
    like: values.PathText | None = Field(
        default=None, description="A raster whose grid the output takes."
    )
    align: bool = Field(
        default=False, description="Move the edges outward to multiples of the resolution."
    )

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        yield from super()._contradictions()
        if self.like and (others := self.given("crs", "resolution", "size", "bounds", "align")):
            yield "like", f"it sets the whole grid. Leave out {' and '.join(others)}."
        elif self.size and (others := self.given("resolution", "align")):
            yield "size", f"it sets the pixel size and the edges. Leave out {' and '.join(others)}."
        if self.bounds_crs and not self.bounds:
            yield "bounds_crs", "there are no bounds for it to describe. Give bounds too."


class KernelOptions(OptionModel):
    """Sampling"""

    resampling: Annotated[tuple[str, ...] | None, some_of(KERNEL_NAMES, bilinear="linear")] = Field(
        default=None,
        description="The interpolator: one, or one for each band. By default cubic, or nearest "
        "for a palette.",
    )
    cubic_a: values.Number = Field(
        default=-0.5,
        ge=-3,
        le=0,
        description="The parameter a of `cubic`. Only -0.5 is third order.",
    )
    edge: Annotated[Edge, one_of(("keys", "replicate", "nodata"))] = Field(
        default="keys",
        description="Beside a border or a hole: continue the data by Keys' conditions, repeat "
        "the last sample, or make the result invalid.",
    )
    clip_overshoot: bool = Field(
        default=False, description="Keep each result within the range of the samples around it."
    )

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        yield from super()._contradictions()
        if self.given("cubic_a") and "cubic" not in (self.resampling or ["cubic"]):
            yield "cubic_a", "only cubic resampling uses it. Leave it out, or choose cubic."


class SamplingOptions(KernelOptions):
    """Sampling"""

    antialias: bool = Field(
        default=True, description="Widen the kernel where the output is coarser than the source."
    )
    tolerance: values.Number = Field(
        default=0.001,
        ge=0,
        description="The largest error of a position, in source pixels. 0 evaluates the mapping "
        "at every pixel.",
    )


class ValueOptions(OptionModel):
    """Output values"""

    src_nodata: values.Nodata | None = Field(
        default=None,
        description="The source's nodata value in place of its own, or `none` to ignore that.",
    )
    dtype: values.DataType | None = Field(
        default=None,
        description="The output's data type, such as uint16 or float32. By default the source's.",
    )
    nodata: values.Nodata | None = Field(
        default=None,
        description="The output's nodata value, or `none` for a mask. By default the source's; "
        "if it has none, NaN for floats and a mask for integers.",
    )


class DatumOptions(OptionModel):
    """Source"""

    src_crs: values.Crs | None = Field(
        default=None, description="The source's CRS, in place of its own."
    )
    operation: Annotated[str, Shown("PIPELINE")] | None = Field(
        default=None,
        description="A PROJ pipeline from the source's CRS to the output's. By default the best "
        "one at hand.",
    )


class SourceOptions(DatumOptions):
    """Source"""

    bands: values.Bands | None = Field(
        default=None,
        description="The bands to take, in order, counting from 1. In a stack they count through "
        "all the sources.",
    )
    src_alpha: bool = Field(
        default=True,
        description="Treat pixels with zero alpha as invalid. Otherwise an alpha band is data.",
    )
    combine: Annotated[str, one_of(("mosaic", "stack"))] = Field(
        default="mosaic",
        description="With several sources: paint later ones over earlier ones, or put their bands "
        "one after another.",
    )
    cutline: values.PathText | None = Field(
        default=None,
        description="Polygons outside which the output is invalid: GeoJSON, or with pyogrio a "
        "GeoPackage or Shapefile. Without `bounds` or `like`, the output is cropped to them.",
    )


FIT_MODELS = ("helmert", "affine", "projective", "poly2", "poly3", "tps")


class GeometryOptions(OptionModel):
    """Geometry"""

    model: Annotated[str, one_of(("auto", "geotransform", *FIT_MODELS, "rpc", "swath"))] = Field(
        default="auto",
        description="Where the source's geometry comes from. `auto` takes a geotransform on a map, "
        "an RPC, control points or geolocation arrays, in that order, and fits the model that "
        "predicts the points best.",
    )
    gcps: values.PathText | None = Field(
        default=None, description="A file of control points. With an RPC, they refine it."
    )
    gcp_crs: values.Crs | None = Field(
        default=None, description="The CRS of the control points, in place of their own."
    )
    gcp_units: Annotated[str, one_of(("auto", "pixels", "map", "inches"))] = Field(
        default="auto",
        description="What the image coordinates of the control points are measured in.",
    )
    reject_outliers: bool = Field(
        default=True, description="Leave out duplicates and blunders among the points."
    )
    max_rmse: values.Number | None = Field(
        default=None,
        gt=0,
        description="Fail if the fit's RMSE is above this many pixels. For `tps` the leave-one-out "
        "RMSE counts.",
    )
    rpc: values.PathText | None = Field(
        default=None, description="An RPC file: RPB, _RPC.TXT, DIMAP, WorldView XML or .geom."
    )
    dem: values.PathText | None = Field(
        default=None, description="A raster of heights for the RPC, in any CRS."
    )
    height: values.Number | None = Field(
        default=None,
        ge=-20_000,
        le=100_000,
        description="One height in metres for the RPC, in place of a DEM. By default its "
        "HEIGHT_OFF.",
    )
    geoid: values.Geoid | None = Field(
        default=None,
        description="What `dem` or `height` is measured from: a geoid grid, the geoid's height in "
        "metres, or `none` for the ellipsoid. By default what the DEM declares.",
    )
    dem_fill: values.Number | None = Field(
        default=None,
        description="The height to use where the DEM has none. By default those pixels are masked.",
    )
    geolocation: values.PathPair | None = Field(
        default=None,
        description="Rasters of the longitude and latitude of the pixel centres, or one raster "
        "with both.",
    )
    reference: values.PathText | None = Field(
        default=None, description="An image on the map to match the source against."
    )
    max_shift: values.Number = Field(
        default=128, ge=1, le=20_000, description="How far matching searches, in source pixels."
    )
    align_bands: values.Count | None = Field(
        default=None,
        description="Register every other band to this one, counting the output's bands from 1.",
    )

    @property
    def is_matching(self) -> bool:
        return bool(self.reference or self.align_bands)

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        yield from super()._contradictions()
        sensor = self.given("rpc", "dem", "height", "geoid")
        unused = {
            "geotransform": [*sensor, *self.given("gcps", "geolocation")],
            "rpc": self.given("geolocation"),
            "swath": [*sensor, *self.given("gcps")],
            "auto": [*sensor, *self.given("gcps")] if self.geolocation else [],
        }.get(
            self.model,
            [*sensor, *self.given("geolocation")] if self.gcps or not self.is_matching else [],
        )
        for name in unused:
            yield (
                name,
                f"the model {self.model.replace('auto', 'swath')} has no use for it. Leave it out.",
            )
        if self.dem and self.height is not None:
            yield "height", "dem gives the heights. For the DEM's voids, give dem_fill."
        for name, needs in (
            ("dem_fill", ["dem"]),
            ("geoid", ["dem", "height"]),
            ("gcp_units", ["gcps"]),
            ("max_shift", ["reference", "align_bands"]),
        ):
            if self.given(name) and not self.given(*needs):
                yield name, f"it needs {' or '.join(needs)}."


class OverwriteOption(OptionModel):
    """Output file"""

    overwrite: bool = Field(default=False, description="Replace the output if it exists.")


class WriterOptions(OverwriteOption, ValueOptions):
    """Output file"""

    format: Annotated[str, one_of(("gtiff", "cog"), geotiff="gtiff")] = Field(
        default="gtiff", description="A tiled GeoTIFF, or a cloud-optimised one with overviews."
    )
    compress: Annotated[str, one_of(("deflate", "none", "zstd", "lzw", "jpeg"))] = Field(
        default="deflate",
        description="The compression. With jpeg, a mask takes the place of nodata.",
    )
    creation_options: values.Settings | None = Field(
        default=None,
        description="Creation options for GDAL's GTiff or COG driver. On the command line, repeat "
        "it for each.",
    )

    report: values.PathText | None = Field(
        default=None,
        description="An HTML page to write, with pictures, the accuracy and the warnings.",
    )

    @property
    def codec(self) -> str:
        return (self.creation_options or {}).get("COMPRESS", self.compress).lower()

    @property
    def is_lossy(self) -> bool:
        own = self.creation_options or {}
        return self.codec in ("jpeg", "webp", "jxl") or "MAX_Z_ERROR" in own or "DISCARD_LSB" in own

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        yield from super()._contradictions()
        if self.given("compress") and self.codec != self.compress:
            yield "compress", "creation_options sets COMPRESS too. Leave one out."
        if self.is_lossy and self.nodata not in (None, "none"):
            yield "nodata", "lossy compression would change it, so a mask is written. Leave it out."


class ThreadOptions(OptionModel):
    """Run"""

    threads: values.Count | None = Field(
        default=None,
        le=1024,
        description="How many threads work. By default one for each usable core.",
    )
    tile_size: values.Count | None = Field(
        default=None,
        description="The side of the output tile that a thread renders at once. By default it is "
        "chosen to fit `memory`.",
    )
    force: bool = Field(default=False, description="Lift the limits on the output's size.")


class RunOptions(ThreadOptions):
    """Run"""

    memory: values.Memory = Field(
        default="512MB",
        validate_default=True,
        description="The most memory to spend on pixels.",
    )
    scheduler: values.Scheduler | None = Field(
        default=None,
        description="Run on Dask: `local` for a cluster on this machine, or the address of a "
        "scheduler whose workers see the same files.",
    )
    dry_run: bool = Field(
        default=False, description="Check the job and show its grid, but write nothing."
    )
