"""Writing a tiled GeoTIFF, block by block."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from georectify.box import Box
from georectify.grid import crs_text
from georectify.raster.metadata import write_metadata
from georectify.raster.opening import GDAL_ERRORS, Dataset, open_dataset, reason
from georectify.raster.publishing import cannot_write, published
from georectify.raster.target import Target
from georectify.raster.write_errors import check_room, logged_errors
from georectify.sampling import Array

# Below 4 GiB by enough for a mask, and for data that compression makes larger.
_BIGTIFF_BYTES = 2_500_000_000


@dataclass(frozen=True)
class Storage:
    """How the file is laid out."""

    compress: str
    block_size: int
    threads: int  # for compression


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
def writing(output: Path, target: Target, storage: Storage, overwrite: bool) -> Iterator[Writer]:
    with (
        published(output, overwrite) as temporary,
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        logged_errors() as errors,
    ):
        try:
            with _created(temporary, target, storage, errors) as writer:
                yield writer
            _raise_first(errors)
        except GDAL_ERRORS as error:
            check_room(temporary)
            raise cannot_write(
                output, reason(error).replace(temporary.name, output.name)
            ) from error
        check_room(temporary)


@contextmanager
def _created(path: Path, target: Target, storage: Storage, errors: list[str]) -> Iterator[Writer]:
    with (
        open_dataset(str(path), "w", **_profile(target, storage)) as dataset,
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


def _profile(target: Target, storage: Storage) -> dict[str, Any]:
    grid = target.grid
    colours = [band.colour for band in target.bands]
    profile = {
        "driver": "GTiff",
        "width": grid.width,
        "height": grid.height,
        "count": len(target.bands),
        "dtype": target.type_name,
        "crs": grid.crs and crs_text(grid.crs),
        "transform": grid.transform,
        "nodata": target.nodata,
        "TILED": "YES",
        "BLOCKXSIZE": storage.block_size,
        "BLOCKYSIZE": storage.block_size,
        "INTERLEAVE": "BAND",
        # Left alone, GDAL would call any three byte bands RGB, and a fourth alpha.
        "PHOTOMETRIC": "RGB" if colours[:3] == ["red", "green", "blue"] else "MINISBLACK",
        "BIGTIFF": "YES" if target.box.area * target.pixel_bytes > _BIGTIFF_BYTES else "NO",
    }
    if colours[0] == "palette":
        del profile["PHOTOMETRIC"]
    return profile | _compression(target, storage)


def _compression(target: Target, storage: Storage) -> dict[str, Any]:
    if storage.compress == "none":
        return {}
    # Differences mean nothing between palette indices, or between the parts of complex numbers.
    predictor = {"f": 3, "c": 1}.get(target.dtype.kind, 1 if target.bands[0].palette else 2)
    if target.dtype == np.float16:
        predictor = 2  # GDAL has the float predictor only for 32 and 64 bits
    # After a predictor, higher levels take several times as long and save a few per cent.
    levels = {"deflate": {"ZLEVEL": 1}, "zstd": {"ZSTD_LEVEL": 1}}
    return {
        "COMPRESS": storage.compress.upper(),
        "PREDICTOR": predictor,
        "NUM_THREADS": storage.threads,
        **levels.get(storage.compress, {}),
    }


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
        packed = b"" if mask is None else zlib.compress(np.packbits(mask).data, 1)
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
