"""Writing a tiled GeoTIFF, block by block."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.errors import RasterioError
from rasterio.windows import Window

from georectify.box import Box
from georectify.raster.gdal_log import logged_messages
from georectify.raster.metadata import write_metadata
from georectify.raster.opening import GDAL_ERRORS, Dataset, block_cache, open_dataset, reason
from georectify.raster.publishing import STAGING, cannot_write, published
from georectify.raster.storage import Settings, Storage, dataset_profile
from georectify.raster.target import Target
from georectify.sampling import Array

_PROBE_BYTES = 128 << 10  # more than GDAL holds back in its buffers


class Writer:
    """Takes tiles of whole blocks, each once, from one thread. Tiles left out are empty."""

    def __init__(self, dataset: Dataset, masks: _MaskSpool | None, errors: list[str]) -> None:
        self._dataset = dataset
        self._masks = masks
        self._errors = errors

    def write(self, box: Box, samples: Array, mask: Array | None) -> None:
        """`mask` is true where a pixel is valid, or None if all are."""
        self._dataset.write(samples, window=_window(box))
        _raise_first(self._errors)
        if self._masks:
            self._masks.add(box, mask)


@contextmanager
def writing(
    output: Path, target: Target, storage: Storage, *, overwrite: bool, threads: int, cog_cache: int
) -> Iterator[Writer]:
    """`threads` compress. A COG is made on leaving, with `cog_cache` bytes of block cache."""
    with (
        published(output, overwrite) as temporary,
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        logged_messages() as errors,
    ):
        # GDAL can only make a COG as a copy, or else it holds the whole image in memory.
        tiff = temporary.with_name(temporary.name + STAGING) if storage.cog else temporary
        try:
            with _created(tiff, target, {"NUM_THREADS": threads} | storage.tiff, errors) as writer:
                yield writer
            _raise_first(errors)
            _check_room(tiff)
            if storage.cog:
                with block_cache(cog_cache):
                    settings = {"NUM_THREADS": threads} | storage.cog
                    rasterio.shutil.copy(str(tiff), str(temporary), driver="COG", **settings)
                _raise_first(errors)
                _check_room(temporary)
        except GDAL_ERRORS as error:
            _check_room(temporary)
            raise cannot_write(
                output, reason(error).replace(temporary.name, output.name)
            ) from error


@contextmanager
def _created(path: Path, target: Target, settings: Settings, errors: list[str]) -> Iterator[Writer]:
    with (
        open_dataset(str(path), "w", **dataset_profile(target), **settings) as dataset,
        SpooledTemporaryFile(max_size=8 << 20, dir=str(path.parent)) as spool,
    ):
        write_metadata(dataset, target.bands, target.tags)
        errors.clear()  # GDAL calls it an error when a CRS has to go into a sidecar
        masks = _MaskSpool(spool) if target.masked else None
        yield Writer(dataset, masks, errors)
        if masks:
            masks.write_to(dataset)


def _raise_first(errors: list[str]) -> None:
    if errors:
        raise RasterioError(errors[0])


def _check_room(path: Path) -> None:
    """Raise the system's own error if the file cannot grow, and so may have been cut short.

    When its last flush fails, GDAL does not even tell the log.
    """
    with path.open("ab") as file:
        size = file.tell()
        file.write(os.urandom(_PROBE_BYTES))
    os.truncate(path, size)


def _window(box: Box) -> Window:
    return Window(box.left, box.top, box.width, box.height)


class _MaskSpool:
    """Keeps the mask's tiles until the samples are written.

    Mask blocks wait in GDAL's cache, from where reading threads would push them to the file in
    a different order on each run.
    """

    def __init__(self, file: SpooledTemporaryFile[bytes]) -> None:
        self._file = file
        self._tiles: list[tuple[Box, int]] = []  # with the length spooled; 0 if all is valid

    def add(self, box: Box, mask: Array | None) -> None:
        packed = b"" if mask is None or mask.all() else zlib.compress(np.packbits(mask).data, 1)
        self._tiles.append((box, self._file.write(packed)))

    def write_to(self, dataset: Dataset) -> None:
        whole = sum(box.area for box, length in self._tiles if not length)
        if whole == dataset.width * dataset.height:
            return
        dataset.write_mask(np.zeros((1, 1), np.uint8), window=Window(0, 0, 1, 1))
        self._file.seek(0)
        for box, length in self._tiles:
            mask = np.full(box.shape, 255, np.uint8)
            if length:
                bits = np.frombuffer(zlib.decompress(self._file.read(length)), np.uint8)
                mask *= np.unpackbits(bits, count=box.area).reshape(box.shape)
            dataset.write_mask(mask, window=_window(box))
