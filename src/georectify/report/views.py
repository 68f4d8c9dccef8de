"""The pictures of the sources and of the output."""

from collections.abc import Sequence
from dataclasses import dataclass

from georectify.box import Box
from georectify.errors import one_line
from georectify.report.pictures import colours_of, data_uri, halved
from georectify.report.preview import Preview, read_preview
from georectify.report.wording import TIMES
from georectify.result import Result
from georectify.sampling import Array
from georectify.sources import Scene, describe

_MOST_SOURCES = 4
_SIDE = 800
_PICTURE_BYTES = 160_000
_MOST_OBLONG = 12
_SOURCE_DECODING = 2 << 30  # a job may have read only a corner of a vast source
_OUTPUT_DECODING = 16 << 30  # reading it costs far less than writing it did


@dataclass(frozen=True, eq=False)
class View:
    source: Scene
    box: Box  # the part that is shown
    colours: Array
    uri: str
    aspect: float  # its width over its height on the page
    blocky: bool  # whether its pixels are large enough to be drawn as squares
    caption: str


def source_views(sources: Sequence[Scene]) -> list[View]:
    shown = sources[:_MOST_SOURCES]
    return [_view(source, _SOURCE_DECODING, _PICTURE_BYTES // len(shown)) for source in shown]


def output_view(result: Result) -> View:
    return _view(
        describe(str(result.output), needs_samples=False), _OUTPUT_DECODING, _PICTURE_BYTES
    )


def _view(source: Scene, decoding: int, picture_bytes: int) -> View:
    # Reading twice as finely and averaging calms the speckle of thinning.
    preview = read_preview(source, 2 * _SIDE, decoding)
    colours = colours_of(preview)
    if max(colours.shape) > 1.25 * _SIDE:
        colours = halved(colours)
    box = preview.box
    aspect = min(max(box.width / box.height, 1 / _MOST_OBLONG), _MOST_OBLONG)
    caption = f"{source.width:,} {TIMES} {source.height:,} pixels; {_rendering(preview)}."
    if box != source.box:
        caption += f" Only the central {box.width:,} {TIMES} {box.height:,} pixels are shown."
    if aspect != box.width / box.height:
        caption += " The short side is enlarged."
    uri = data_uri(colours, picture_bytes)
    return View(source, box, colours, uri, aspect, max(box.shape) < 200, caption)


def _rendering(preview: Preview) -> str:
    if not preview.valid.any():
        return "no data to show"
    if len(preview.bands) == 3:
        return "bands {}, {} and {} as red, green and blue".format(
            *(band.number for band in preview.bands)
        )
    band, name = preview.bands[0], f"band {preview.bands[0].number}"
    if band.description:
        name += f" ({one_line(band.description, 60)})"
    if band.palette:
        return f"{name} in its own colours"
    return f"the magnitude of {name}" if preview.samples.dtype.kind == "c" else f"{name} in grey"
