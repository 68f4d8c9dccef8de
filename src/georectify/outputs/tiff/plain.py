"""Writing the blocks of a GeoTIFF, band by band, in the order in which they come."""

from functools import cached_property, partial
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
        self._zeros = bytes(self._packing.side**2 * target.dtype.itemsize)
        file.seek(len(self._header(target.masked)))

    def write(self, box: Box, samples: Array, mask: Array | None) -> None:
        for block in box.tiles(self._packing.side, self._packing.side):
            area = block.within(box)
            pack = partial(self._packed, samples[:, *area], None if mask is None else mask[area])
            self._backlog.add(pack, partial(self._append, self._packing.cell(block)))

    def leave_empty(self, box: Box) -> None:
        """Readers other than GDAL need every block."""
        for block in box.tiles(self._packing.side, self._packing.side):
            self._backlog.add(self._blank.copy, partial(self._append, self._packing.cell(block)))

    def finish(self) -> None:
        self._backlog.finish()
        has_mask = bool(self._places[-1].any())
        if has_mask:
            whole = {-1: self._packing.pack_whole_mask()}
            for row, col in np.argwhere(self._places[-1, :, :, 1] == 0):
                self._append((row, col), whole)
        self._file.truncate(self._file.tell())  # in case it ends in a hole
        self._file.seek(0)
        self._file.write(self._header(has_mask))

    @cached_property
    def _blank(self) -> dict[int, Packed]:
        box = Box(0, 0, self._packing.side, self._packing.side)
        planes = self._packed(self._target.blank(box).samples, np.zeros(box.shape, bool))
        return {k: self._zeros if each == self._zeros else each for k, each in planes.items()}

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
            offset += len(packed)
            if packed is self._zeros:  # a hole takes no time to write, and no room on the disk
                self._file.seek(offset)
            else:
                self._file.write(packed)

    def _header(self, has_mask: bool) -> bytes:
        bands = Image(FULL, self._target.box, self._places[:-1].reshape(-1, 2))
        mask = Image(MASK, self._target.box, self._places[-1].reshape(-1, 2))
        return self._template.header([bands, mask] if has_mask else [bands], self._layout)
