"""Make the samples that need rectifying, by distorting landscape.tif in known ways with SciPy."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from pyproj import Transformer
from rasterio.enums import ColorInterp
from rasterio.rpc import RPC
from scipy.ndimage import gaussian_filter, map_coordinates

FOLDER = Path(__file__).parent
with rasterio.open(FOLDER / "landscape.tif") as landscape:
    BANDS, TRANSFORM, CRS = landscape.read().astype(float), landscape.transform, landscape.crs
# The gamma of a photograph, and its order of bands.
PHOTOGRAPH = 255 * np.clip(BANDS[2::-1] / 2600, 0, 1) ** 0.7
GEOID = 46.0


def picture(bands: np.ndarray, cols: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The landscape at these positions in it."""
    sampled = [map_coordinates(band, [rows - 0.5, cols - 0.5]) for band in bands]
    return np.clip(np.round(sampled), 1, 255).astype(np.uint8)


def save(name: str, bands: np.ndarray, **profile: object) -> None:
    count, height, width = bands.shape
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(
        FOLDER / name, "w", **shape, compress="deflate", predictor=2, **profile
    ) as file:
        file.write(bands)
        file.update_tags(SYNTHETIC="Made by make_distorted.py; it shows no real place.")
        if count == 3:
            file.colorinterp = ColorInterp.red, ColorInterp.green, ColorInterp.blue


def bent(cols: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the raw frame to the landscape: turned, keystoned and bowed."""
    x, y = cols - 160, rows - 160
    x, y = x * (1 + y / 1600) + y * y / 1500, y + x * x / 2000
    return Affine.translation(250, 250) @ Affine.rotation(14) @ (x, y)


def make_raw_frame() -> None:
    save("raw_frame.tif", picture(PHOTOGRAPH, *bent(*np.indices((320, 320))[::-1] + 0.5)))
    random = np.random.default_rng(1)
    pixels = np.indices((6, 5)).reshape(2, -1) * [[58], [72]] + random.uniform(4, 26, (2, 30))
    ground = TRANSFORM @ bent(*pixels)
    pixels += random.normal(0, 0.2, pixels.shape)
    pixels[:, [7, 16, 23]] += [[14, -9, 3], [-6, 21, -12]]  # the blunders
    lines = [
        f"P{number},{col:.2f},{row:.2f},{x:.1f},{y:.1f}\n"
        for number, (col, row, x, y) in enumerate(zip(*pixels, *ground, strict=True), start=1)
    ]
    (FOLDER / "raw_frame.csv").write_text("id,col,row,easting,northing\n" + "".join(lines))


def make_satellite_scene() -> None:
    """A sensor that looks 27 degrees off nadir at hills."""
    hills = gaussian_filter(np.random.default_rng(2).normal(size=(128, 128)), 7)
    dem = np.round(600 + 160 * hills / hills.std()).astype(np.int16)
    save("dem.tif", dem[None], crs=CRS, transform=TRANSFORM @ Affine.scale(4))

    to_degrees = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(*(TRANSFORM @ (256, 256)))
    across, down = np.indices((320, 320))[::-1] / 160 - 159.5 / 160
    height = np.zeros_like(across)
    for _ in range(30):  # follow each ray to the ground
        east, north = across - 0.05 * height, -down + 0.02 * height
        cols, rows = ~TRANSFORM @ to_degrees.transform(
            longitude + 0.064 * east, latitude + 0.043 * north, direction="INVERSE"
        )
        ground = map_coordinates(
            dem.astype(float), [rows / 4 - 0.5, cols / 4 - 0.5], mode="nearest"
        )
        height = (ground + GEOID - 650) / 500

    def cubic(*first: float) -> list[float]:
        return [*first, *[0.0] * (20 - len(first))]

    rpc = RPC(
        long_off=longitude,
        long_scale=0.064,
        lat_off=latitude,
        lat_scale=0.043,
        height_off=650,
        height_scale=500,
        samp_off=159.5,
        samp_scale=160,
        samp_num_coeff=cubic(0, 1, 0, 0.05),
        samp_den_coeff=cubic(1),
        line_off=159.5,
        line_scale=160,
        line_num_coeff=cubic(0, 0, -1, 0.02),
        line_den_coeff=cubic(1),
    )
    save("satellite.tif", picture(PHOTOGRAPH[1:2], cols, rows), rpcs=rpc)


def make_misplaced_scene() -> None:
    """Its geotransform is off by 12.3 and 7.6 pixels, and its bands do not line up."""
    cols, rows = np.indices((300, 300))[::-1] + 0.5
    offsets = (1.4, -0.8), (0, 0), (-2.1, 1.2)
    bands = [
        picture(band[None], cols + 112.3 + x, rows + 92.4 + y)[0]
        for band, (x, y) in zip(PHOTOGRAPH, offsets, strict=True)
    ]
    save(
        "misplaced.tif",
        np.array(bands),
        crs=CRS,
        transform=TRANSFORM @ Affine.translation(100, 100),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    make_raw_frame()
    make_satellite_scene()
    make_misplaced_scene()
