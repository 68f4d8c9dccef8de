"""Writing the blocks of a GeoTIFF, band by band, in the order in which they come."""

from functools import partial
from typing import BinaryIO

import numpy as np

from georectify.box import Box
from georectify.outputs.target import Target
from georectify.outputs.tiff.directories import FULL, MASK, Image, Template
from georectify.outputs.tiff.layout import Layout
from georectify.outputs.tiff.packing import Packed
from georectify.sampling import Array
from georectify.workers.threads import Backlog


class PlainWriter:
    def __init__(
        self, file: BinaryIO, target: Target, layout: Layout, template: Template, backlog: Backlog
    ) -> None:
        self._file, self._target, self._layout = file, target, layout
        self._template, self._backlog, self._packing = template, backlog, layout.packing
        # For each band and then the mask, the offset and length of each block.
        self._places = np.zeros((len(target.bands) + 1, *self._packing.cells(target.box), 2), "u8")
        file.seek(len(self._header(target.masked)))

    def write(self, box: Box, samples: Array, mask: Array | None) -> None:
        for block in box.tiles(self._packing.side, self._packing.side):
            area = block.within(box)
            pack = partial(self._packed, samples[:, *area], None if mask is None else mask[area])
            self._backlog.add(pack, partial(self._append, self._packing.cell(block)))

    def finish(self) -> None:
        """Readers other than GDAL need every block, so those left out are written now."""
        self._backlog.finish()
        side, is_empty = self._packing.side, self._places[0, :, :, 1] == 0
        has_mask = self._target.masked and bool(is_empty.any() or self._places[-1].any())
        if is_empty.any():
            blank = self._target.blank(Box(0, 0, side, side)).samples
            packed = self._packed(blank, np.zeros((side, side), bool) if has_mask else None)
            for row, col in np.argwhere(is_empty):
                self._append((row, col), packed)
        if has_mask:
            whole = {-1: self._packing.pack_mask(np.ones((side, side), bool))}
            for row, col in np.argwhere(self._places[-1, :, :, 1] == 0):
                self._append((row, col), whole)
        self._file.seek(0)
        self._file.write(self._header(has_mask))

    def _packed(self, samples: Array, mask: Array | None) -> dict[int, Packed]:
        """By band. A mask with nothing to hide waits, since the file may need none."""
        planes = {index: self._packing.pack(band[None]) for index, band in enumerate(samples)}
        if self._target.masked and mask is not None and not mask.all():
            planes[-1] = self._packing.pack_mask(mask)
        return planes

    def _append(self, cell: tuple[int, int], planes: dict[int, Packed]) -> None:
        offset = self._file.tell()
        for index, packed in planes.items():
            self._places[index, *cell] = offset, len(packed)
            offset += self._file.write(packed)

    def _header(self, has_mask: bool) -> bytes:
        bands = Image(FULL, self._target.box, self._places[:-1].reshape(-1, 2))
        mask = Image(MASK, self._target.box, self._places[-1].reshape(-1, 2))
        return self._template.header([bands, mask] if has_mask else [bands], self._layout)
