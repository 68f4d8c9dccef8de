"""How one image is drawn on the output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from georectify.box import Box
from georectify.errors import OptionError
from georectify.geometry.locator import AffineLocator, Locator
from georectify.grid import Grid
from georectify.options import KernelOptions, SamplingOptions
from georectify.pipeline.placed import Placed
from georectify.sampling import (
    PLAIN_SCALE,
    Array,
    Block,
    Canvas,
    Image,
    Method,
    Positions,
    RepeatingImage,
    SomeBands,
    kernel_named,
    local_scales,
    paint,
)


@dataclass(frozen=True)
class Pass:
    """Neighbouring bands that are sampled alike."""

    bands: slice
    method: Method


@dataclass(frozen=True)
class Layer:
    locator: Locator
    passes: tuple[Pass, ...]
    seam: int | None
    crop: tuple[int, int] | None  # the output's corner in the image, if it is only a part of it

    def needs_scales(self, box: Box) -> bool:
        methods = [each.method for each in self.passes if each.method.uses_scales]
        by_area = any(method.kernel.rule != "convolve" for method in methods)
        return by_area or (bool(methods) and self.locator.largest_scale(box) > PLAIN_SCALE)

    def positions(self, box: Box) -> Positions | None:
        """None if nothing of the image falls on `box` of the output."""
        if not self.needs_scales(box):
            located = self.locator.locate(box)
            return None if located is None else Positions(*located)
        located = self.locator.locate(box.grown(1))
        if located is None:
            return None
        cols, rows = located[:, 1:-1, 1:-1]
        return Positions(cols, rows, local_scales(located, self.seam))

    def draw(self, image: Image, positions: Positions, box: Box, canvas: Canvas) -> None:
        """`canvas` holds `box` of the output, with the image's bands."""
        if self.crop and _copy(image.read(box.moved(*self.crop)), canvas):
            return
        if self.seam:
            image = RepeatingImage(image, self.seam)
        for each in self.passes:
            paint(SomeBands(image, each.bands), positions, each.method, canvas.part(each.bands))


def make_layer(
    placed: Placed, grid: Grid, methods: Sequence[Method], options: SamplingOptions
) -> Layer:
    """`methods` has one for each band."""
    locator = placed.locator(grid, options.tolerance)
    shift = locator.shift if isinstance(locator, AffineLocator) else None
    crop = None
    if shift:
        # Every kernel gives the sample itself here, and this one cannot even round it.
        methods = [Method(kernel_named("nearest"))] * len(methods)
        window = Box(0, 0, grid.width, grid.height).moved(*shift)
        crop = shift if window.clipped(placed.box) == window else None
    return Layer(locator, make_passes(methods), placed.seam, crop)


def make_passes(methods: Sequence[Method]) -> tuple[Pass, ...]:
    passes, start = [], 0
    for method, run in groupby(methods):
        stop = start + len(list(run))
        passes.append(Pass(slice(start, stop), method))
        start = stop
    return tuple(passes)


def band_methods(options: KernelOptions, count: int, palette: bool = False) -> list[Method]:
    names = options.resampling or ("nearest" if palette else "cubic",)
    if len(names) not in (1, count):
        raise OptionError(
            f"resampling: {len(names)} names for {count} bands. Give one, or one for each band."
        )
    antialias = isinstance(options, SamplingOptions) and options.antialias
    return [
        Method(kernel_named(name, options.cubic_a), options.edge, options.clip_overshoot, antialias)
        for name in names * (count // len(names))
    ]


def _copy(block: Block, canvas: Canvas) -> bool:
    """Copy every bit, even of invalid samples, if they will still read as invalid."""
    same_type = block.samples.dtype == canvas.samples.dtype
    if not same_type or _number(block.nodata) != _number(canvas.nodata):
        return False
    if block.mask is not None and canvas.nodata is not None:
        return False
    canvas.samples[...] = block.samples
    canvas.valid[...] = block.validity()
    return True


def _number(nodata: Array | None) -> complex | None:
    """NaN is invalid whether or not it is declared."""
    return None if nodata is None or np.isnan(nodata[0]) else nodata.item()
