"""Laying a pyramid out as a COG: the directories, then the blocks from the coarsest level on."""

from typing import BinaryIO

import numpy as np

from georectify.outputs.tiff.directories import FULL, MASK, REDUCED, Image, Template
from georectify.outputs.tiff.layout import Layout
from georectify.outputs.tiff.packing import Packed
from georectify.outputs.tiff.pyramid import Pyramid


def has_mask(pyramid: Pyramid) -> bool:
    return any(record.mask_length for record in pyramid.records.values())


def write_cog(file: BinaryIO, pyramid: Pyramid, layout: Layout, template: Template) -> None:
    packing, masked = layout.packing, has_mask(pyramid)
    # For each level's samples and its mask, the offset and length of each block.
    places = [np.zeros((2, *packing.cells(level), 2), "u8") for level in layout.levels]
    images, masks = (
        [
            Image(kind + (REDUCED if level else FULL), box, places[level][plane].reshape(-1, 2))
            for level, box in enumerate(layout.levels)
        ]
        for plane, kind in enumerate((FULL, MASK))
    )
    ordered = [images[0], masks[0], *images[1:], *masks[1:]] if masked else images
    whole_mask = packing.pack_whole_mask()
    file.seek(len(template.header(ordered, layout)))
    for level in reversed(range(len(layout.levels))):
        for key in pyramid.keys(level):
            (samples, mask), cell = pyramid.read(key), packing.cell(key.box)
            places[level][0, *cell] = _framed(file, samples)
            if masked:
                places[level][1, *cell] = _framed(file, mask or whole_mask)
    file.seek(0)
    file.write(template.header(ordered, layout))


def _framed(file: BinaryIO, block: Packed) -> tuple[int, int]:
    """Write its length, the block, and its last bytes again, as the preamble promises."""
    file.write(len(block).to_bytes(4, "little"))
    place = file.tell(), file.write(block)
    file.write(block[-4:])
    return place
