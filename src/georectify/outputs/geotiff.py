"""Writing a tiled GeoTIFF, block by block."""

from __future__ import annotations

import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.errors import RasterioError
from rasterio.windows import Window

from georectify.box import Box
from georectify.errors import named
from georectify.grid import Grid, epoch_of
from georectify.outputs.metadata import write_metadata
from georectify.outputs.publishing import STAGING, cannot_write, published
from georectify.outputs.target import Target
from georectify.outputs.tiff_crs import write_sidecar
from georectify.outputs.tiff_settings import Settings, Storage, dataset_profile
from georectify.raster.bands import as_window
from georectify.raster.gdal_log import logged_messages
from georectify.raster.opening import GDAL_ERRORS, Dataset, block_cache, open_dataset, reason
from georectify.sampling import Array

_PROBE_BYTES = 128 << 10  # more than GDAL holds back in its buffers
_SIDECARS = {"GDAL_PAM_ENABLED": True}
_OTHER_FORMATS = (".png", ".jpg", ".jpeg", ".jp2", ".nc", ".img", ".vrt", ".gpkg", ".webp")


@dataclass(frozen=True)
class GeoTiff:
    storage: Storage

    @property
    def block_size(self) -> int:
        return math.lcm(*(int(self.storage.tiff[f"BLOCK{axis}SIZE"]) for axis in "XY"))

    @contextmanager
    def writing(
        self, output: Path, target: Target, *, overwrite: bool, threads: int, cache_bytes: int
    ) -> Iterator[_Writer]:
        """`threads` compress. Any copy is made on leaving, with `cache_bytes` of block cache."""
        storage, labelling = self.storage, self.storage.labelling
        needs_sidecars = labelling.sidecar or epoch_of(target.grid)
        with (
            published(output, overwrite) as temporary,
            rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True, **(_SIDECARS if needs_sidecars else {})),
            logged_messages() as errors,
        ):
            # GDAL can only make a COG as a copy, or else it holds the whole image in memory.
            tiff = temporary.with_name(temporary.name + STAGING) if storage.copy else temporary
            try:
                profile = dataset_profile(target, labelling.text) | {"NUM_THREADS": threads}
                with _created(tiff, target, profile | storage.tiff, errors) as writer:
                    yield writer
                _raise_first(errors)
                _check_room(tiff)
                if storage.copy:
                    with block_cache(cache_bytes):
                        self._copy(tiff, temporary, target.grid, threads, errors)
                if labelling.sidecar:
                    write_sidecar(temporary, labelling.sidecar, epoch_of(target.grid))
            except GDAL_ERRORS as error:
                _check_room(temporary)
                raise cannot_write(
                    output, reason(error).replace(temporary.name, output.name)
                ) from error

    def _copy(self, tiff: Path, copy: Path, grid: Grid, threads: int, errors: list[str]) -> None:
        text, settings = self.storage.labelling.text, self.storage.copy or {}
        if text and epoch_of(grid):
            # GDAL takes from a sidecar what rasterio cannot tell it.
            write_sidecar(tiff, text, epoch_of(grid))
        rasterio.shutil.copy(str(tiff), str(copy), **({"NUM_THREADS": threads} | settings))
        _raise_first(errors)
        _check_room(copy)

    def doubts(self, output: str, partial: int) -> list[str]:
        doubts = []
        if Path(output).suffix.lower() in _OTHER_FORMATS:
            doubts.append(f"{output}: it is a GeoTIFF, whatever its name says. Name it .tif.")
        if partial:
            doubts.append(
                f"{output}: {partial:,} pixels are valid in only some bands, and hold 0 in the "
                f"others, since a GeoTIFF has one mask for all. Give {named.nodata} to mark them "
                "band by band."
            )
        return doubts


class _Writer:
    def __init__(self, dataset: Dataset, masks: _MaskSpool | None, errors: list[str]) -> None:
        self._dataset = dataset
        self._masks = masks
        self._errors = errors

    def write(self, box: Box, samples: Array, mask: Array | None) -> None:
        self._dataset.write(samples, window=as_window(box))
        _raise_first(self._errors)
        if self._masks:
            self._masks.add(box, mask)


@contextmanager
def _created(path: Path, target: Target, profile: Settings, errors: list[str]) -> Iterator[_Writer]:
    with (
        open_dataset(str(path), "w", **profile) as dataset,
        SpooledTemporaryFile(max_size=8 << 20, dir=str(path.parent)) as spool,
    ):
        write_metadata(dataset, target.bands, target.tags)
        errors.clear()  # GDAL calls it an error when a CRS has to go into a sidecar
        masks = _MaskSpool(spool) if target.masked else None
        yield _Writer(dataset, masks, errors)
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
            dataset.write_mask(mask, window=as_window(box))
