"""Where the output's pixels lie."""

from collections.abc import Iterator

from georectify.errors import named
from georectify.options import values
from georectify.options.base import OptionModel
from georectify.options.fields import Field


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
            yield "like", f"it sets the whole grid. Leave out {' and '.join(map(named, others))}."
        elif self.size and (others := self.given("resolution", "align")):
            yield (
                "size",
                "it sets the pixel size and the edges. Leave out "
                f"{' and '.join(map(named, others))}.",
            )
        if self.bounds_crs and not self.bounds:
            yield "bounds_crs", f"there are no bounds for it to describe. Give {named.bounds} too."
