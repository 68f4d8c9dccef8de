"""Write landscape.tif, a synthetic four-band satellite scene of an invented landscape."""

from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp
from rasterio.transform import from_origin
from scipy import interpolate, ndimage, spatial

Field = NDArray[np.float64]
Mask = NDArray[np.bool_]
Labels = NDArray[np.int64]
Spectrum = tuple[float, float, float, float]

SEED = 48
SIZE = 512
PIXEL_METRES = 30.0
WEST, NORTH = 678_750.0, 5_327_250.0
# Drawing on a finer grid gives the mixed pixels that a sensor sees along edges.
OVERSAMPLING = 3
CELLS = SIZE * OVERSAMPLING
CELL_METRES = PIXEL_METRES / OVERSAMPLING
# Positions are (x, y) in the unit square: x runs east and y south.
Y, X = (np.indices((CELLS, CELLS)) + 0.5) / CELLS
LAKE_LEVEL = 530.0
QUANTUM = 10  # Coarser values keep the file under a megabyte.

# Summer reflectance in blue, green, red and near infrared.
CONIFER = (0.014, 0.028, 0.016, 0.190)
BROADLEAF = (0.021, 0.050, 0.026, 0.370)
MEADOW = (0.036, 0.077, 0.048, 0.390)
DEEP_WATER = (0.024, 0.030, 0.010, 0.006)
SHALLOW_WATER = (0.062, 0.082, 0.040, 0.018)
PAVEMENT = (0.125, 0.140, 0.145, 0.200)
ROOF_TILES = (0.075, 0.098, 0.150, 0.220)
METAL_ROOF = (0.260, 0.280, 0.290, 0.320)
CROPS = (
    MEADOW,
    (0.026, 0.056, 0.031, 0.440),  # maize
    (0.034, 0.072, 0.038, 0.500),  # sugar beet
    (0.050, 0.088, 0.078, 0.310),  # mown grass
    (0.062, 0.104, 0.118, 0.300),  # ripening wheat
    (0.098, 0.145, 0.180, 0.320),  # stubble
    (0.068, 0.092, 0.116, 0.190),  # bare soil
)
CROP_SHARES = (0.24, 0.19, 0.11, 0.17, 0.14, 0.07, 0.08)

# Each settlement is (x, y, radius); the first is the town.
SETTLEMENTS = (
    (0.56, 0.47, 0.062), (0.80, 0.24, 0.022), (0.58, 0.17, 0.017), (0.84, 0.50, 0.019),
    (0.47, 0.73, 0.018), (0.38, 0.12, 0.012), (0.72, 0.36, 0.011), (0.74, 0.11, 0.012),
)  # fmt: skip
ROADS = (
    ((0.44, 1.0), (0.47, 0.73), (0.56, 0.47), (0.72, 0.36), (0.80, 0.24), (1.0, 0.10)),
    ((0.0, 0.30), (0.17, 0.36), (0.33, 0.38), (0.56, 0.47), (0.84, 0.50), (1.0, 0.56)),
    ((0.56, 0.47), (0.55, 0.33), (0.58, 0.17), (0.53, 0.0)),
    ((0.58, 0.17), (0.74, 0.11), (0.80, 0.24), (0.85, 0.37), (0.84, 0.50)),
)
VALLEY = ((0.27, -0.03), (0.35, 0.17), (0.46, 0.35), (0.55, 0.55), (0.68, 0.68), (0.82, 0.82))


def noise(stream: int, metres: float, falloff: float = 1.6) -> Field:
    """Return unit-variance fractal noise whose largest features are about `metres` across."""
    white = np.random.default_rng((SEED, stream)).standard_normal((CELLS, CELLS))
    frequency = np.hypot(
        np.fft.fftfreq(CELLS, CELL_METRES)[:, None], np.fft.rfftfreq(CELLS, CELL_METRES)
    )
    gain = np.hypot(1, frequency * metres) ** -falloff
    field = np.fft.irfft2(np.fft.rfft2(white) * gain)
    return (field - field.mean()) / field.std()


def ramp(values: Field, start: float, stop: float) -> Field:
    """Rise smoothly from 0 at `start` to 1 at `stop`."""
    position = np.clip((values - start) / (stop - start), 0, 1)
    return position**2 * (3 - 2 * position)


def blend(below: Field | Spectrum, above: Field | Spectrum, cover: Field | Mask) -> Field:
    """Mix two surfaces linearly, as their light mixes within a pixel."""
    return np.asarray(below) + np.subtract(above, below) * cover[..., None]


def spline(points: tuple[tuple[float, float], ...]) -> Field:
    """Sample a smooth curve through `points` densely enough to leave no gaps between cells."""
    curve = interpolate.CubicSpline(np.linspace(0, 1, len(points)), points, bc_type="natural")
    return curve(np.linspace(0, 1, 8 * CELLS))


def distance_to(path: Field) -> Field:
    """Return the distance in metres from every cell to a densely sampled path."""
    columns, rows = (path[((path >= 0) & (path < 1)).all(axis=1)] * CELLS).astype(int).T
    away = np.ones((CELLS, CELLS), dtype=bool)
    away[rows, columns] = False
    return ndimage.distance_transform_edt(away, sampling=CELL_METRES)


def river_path() -> Field:
    """Follow the valley with a heading that swings to and fro, which makes meander loops."""
    axis = spline(VALLEY)
    pace, swing = ndimage.gaussian_filter1d(noise(1, 1500, 3)[[0, CELLS // 2]].repeat(8, 1), 40)
    heading = (1.35 + 0.3 * swing) * np.sin(np.cumsum(np.exp(0.4 * pace)) * 85 / len(axis))
    loops = np.cumsum(np.exp(1j * heading)) * 1.7 / len(axis)
    # Taking out the drift keeps the loops on the valley floor.
    loops -= ndimage.gaussian_filter1d(loops, 500, mode="nearest")
    along = np.gradient(axis @ np.array([1, 1j]))
    offset = loops * along / np.abs(along)
    return axis + np.column_stack([offset.real, offset.imag])


def terrain_height() -> Field:
    """Return the height in metres on the fine grid; ground below LAKE_LEVEL is lake bed."""
    upland = ramp(0.50 - X + 0.20 * (Y - 0.5) + 0.035 * noise(2, 5000, 2.5), -0.04, 0.26)
    upland += 0.35 * ramp(noise(3, 5000, 3), 0.4, 2.0)
    # Folding noise about zero cuts V-shaped valleys between rounded spurs.
    spurs = sum(
        np.abs(noise(4 + octave, 2000 / 2**octave, 4.5)) / 2.1**octave for octave in range(4)
    )
    flanks = ramp(distance_to(spline(VALLEY)), 300, 1800)
    land = 12 + 25 * (1 - Y) + flanks * (upland * (15 + 150 * spurs) + 5 * spurs)
    shore = np.hypot((X - 0.83) / 0.21, (Y - 0.82 - 0.3 * (X - 0.83)) / 0.17)
    shore += 0.13 * noise(8, 4000, 2.1)
    return LAKE_LEVEL + np.where(shore < 1, 60 * (shore - 1), land * np.tanh(3 * (shore - 1)))


def illumination(height: Field) -> Field:
    """Return brightness relative to flat ground, under skylight and a south-east sun."""
    south, east = np.gradient(np.maximum(height, LAKE_LEVEL), CELL_METRES)
    direct = (1 - 0.85 * east - 0.75 * south) / np.sqrt(1 + east**2 + south**2)
    return 0.2 + 0.8 * np.maximum(direct, 0)


def parcels(random: np.random.Generator) -> Labels:
    """Number the fields: irregular blocks, each cut into strips along its own bearing."""
    count = 330
    warped = np.dstack([X + 0.004 * noise(9, 2500, 3), Y + 0.004 * noise(10, 2500, 3)])
    block = spatial.KDTree(random.random((count, 2))).query(warped, p=1)[1]
    bearing = random.normal(0.3, 0.4, count) + np.pi / 2 * random.integers(2, size=count)
    turned = (warped @ np.array([1, 1j])) * np.exp(1j * bearing)[block] * SIZE * PIXEL_METRES
    across = turned.real / random.uniform(110, 240, count)[block]
    strip = np.floor(across + 0.35 * np.sin(1.9 * across)).astype(int) % 64
    length = random.uniform(260, 600, (count, 64))[block, strip]
    plot = np.floor(turned.imag / length).astype(int) % 64
    return np.unique((block * 64 + strip) * 64 + plot, return_inverse=True)[1].reshape(X.shape)


def parcel_mean(values: Field, parcel: Labels) -> Field:
    """Average over each parcel, so that land use changes along property lines."""
    return (np.bincount(parcel.ravel(), values.ravel()) / np.bincount(parcel.ravel()))[parcel]


def farmland(random: np.random.Generator, parcel: Labels, pasture: Field) -> Field:
    """Give each parcel a crop, or grass where the ground is too wet or high to plough."""
    count = parcel.max() + 1
    first, second = np.array(CROPS)[random.choice(len(CROPS), (2, count), p=CROP_SHARES)]
    crops = blend(first, second, random.uniform(0, 0.35, count))[parcel]
    grazed = parcel_mean(pasture, parcel) > random.random(count)[parcel]
    fields = blend(crops, MEADOW, 0.8 * grazed)
    fields *= (random.normal(1, 0.07, count)[parcel] + 0.045 * noise(11, 700, 1.3))[..., None]
    edges = ndimage.morphological_gradient(parcel, size=2) > 0
    return blend(fields, BROADLEAF, edges * (0.15 + 0.85 * ramp(noise(12, 600), 0.6, 1.4)))


def forest(parcel: Labels) -> Field:
    """Return mixed stands with young regrowth and a rough canopy."""
    stands = 0.6 * noise(13, 1800, 1.5)
    canopy = blend(CONIFER, BROADLEAF, ramp(stands + parcel_mean(noise(14, 60), parcel), -1.8, 2.4))
    canopy = blend(canopy, MEADOW, 0.6 * ramp(noise(15, 350, 2), 1.9, 2.5))
    return canopy * (1 + 0.12 * noise(16, 60))[..., None]


def add_settlements(surface: Field, parcel: Labels) -> Field:
    """Add roads, and buildings and gardens that thin out from each centre along them."""
    paths = np.vstack([spline(points) for points in ROADS])
    road = distance_to(paths + 0.003 * np.sin(55 * paths[:, ::-1]) * np.cos(23 * paths))
    radius = np.min([np.hypot(X - x, Y - y) / size for x, y, size in SETTLEMENTS], axis=0)
    radius += 0.2 * noise(17, 700) - 0.3 * np.exp(-road / 120)
    density = ramp(parcel_mean(radius, parcel), 1.35, 0.1)
    built = blend(PAVEMENT, ROOF_TILES, ramp(noise(18, 60), -0.8, 0.8))
    built = blend(built, METAL_ROOF, ramp(noise(19, 130, 3), 1.6, 2.0))
    built = blend(built, CONIFER, ramp(noise(20, 50) - 1.3 * density, -1.7, 0.5))
    built = blend(built, PAVEMENT, 0.45 * (ndimage.morphological_gradient(parcel, size=2) > 0))
    surface = blend(surface, built, ramp(density + 0.1 * noise(25, 150), 0.1, 0.4) * (density > 0))
    return blend(surface, PAVEMENT, 0.75 * ramp(road, 20, 4))


def add_water(surface: Field, height: Field, river: Field) -> Field:
    """Add the river and the lake, paler in the shallows and where the river brings silt."""
    depth = LAKE_LEVEL - height
    silt = np.exp(-np.maximum(depth, 0) / 3.5) + 0.5 * np.exp(-river / 400 - depth.clip(0) / 15)
    water = blend(DEEP_WATER, SHALLOW_WATER, (silt * (0.7 + 0.1 * noise(21, 1500, 2))).clip(0, 1))
    channel = ramp(river - 18 * Y - 4 * noise(22, 600), 36, 22)
    return blend(surface, water, np.maximum(channel, ramp(depth, -0.2, 0.2)))


def ground_reflectance(random: np.random.Generator) -> Field:
    """Return the sunlit landscape on the fine grid, with the bands last."""
    height, parcel, river = terrain_height(), parcels(random), distance_to(river_path())
    relief = height - LAKE_LEVEL
    surface = farmland(random, parcel, ramp(river, 700, 150) + ramp(relief, 30, 110))
    woodland = relief / 130 + 0.5 * noise(23, 1300, 1.9)
    wooded = 0.7 * parcel_mean(woodland, parcel) + 0.3 * woodland > 0.85
    trees = forest(parcel)
    surface = add_settlements(blend(surface, trees, wooded), parcel)
    banks = np.minimum(river, 45 * np.abs(relief)) < 85 + 55 * noise(24, 700)
    surface = blend(surface, trees, banks)
    return add_water(surface * illumination(height)[..., None], height, river)


def observe(ground: Field, random: np.random.Generator) -> NDArray[np.uint16]:
    """Apply haze, optical blur, sensor noise and the tilted footprint of a polar orbit."""
    blurred = ndimage.gaussian_filter(ground, (1.0, 1.0, 0))
    pixels = blurred.reshape(SIZE, OVERSAMPLING, SIZE, OVERSAMPLING, 4).mean(axis=(1, 3))
    pixels += np.array([0.012, 0.008, 0.005, 0.002]) + random.normal(0, 0.0007, pixels.shape)
    # The lower bound keeps valid samples apart from nodata.
    counts = np.clip(np.rint(pixels * 10_000 / QUANTUM) * QUANTUM, QUANTUM, 10_000)
    rows, columns = np.indices((SIZE, SIZE)) - (SIZE - 1) / 2
    tilt = np.radians(6)
    turned = (columns + 1j * rows) * np.exp(-1j * tilt)
    half_width = (SIZE / 2 - 2) / (np.cos(tilt) + np.sin(tilt))
    inside = np.maximum(np.abs(turned.real), np.abs(turned.imag)) < half_width
    return (counts.transpose(2, 0, 1) * inside).astype(np.uint16)


def write_scene(path: Path, bands: NDArray[np.uint16]) -> None:
    """Write the bands as a georeferenced, compressed GeoTIFF."""
    with rasterio.open(
        path, "w", driver="GTiff", width=SIZE, height=SIZE, count=4, dtype="uint16", nodata=0,
        crs="EPSG:32632", transform=from_origin(WEST, NORTH, PIXEL_METRES, PIXEL_METRES),
        tiled=True, compress="deflate", predictor=2, interleave="band",
    ) as dataset:  # fmt: skip
        # GDAL 3.10 has a near-infrared interpretation, but older readers do not know it.
        colours = (ColorInterp.blue, ColorInterp.green, ColorInterp.red, ColorInterp.undefined)
        dataset.colorinterp = colours
        dataset.descriptions = ("blue", "green", "red", "near infrared")
        dataset.scales = (0.0001,) * 4
        dataset.update_tags(SYNTHETIC="yes", SOURCE="make_landscape.py; not a real place")
        dataset.write(bands)


if __name__ == "__main__":
    generator = np.random.default_rng(SEED)
    scene = observe(ground_reflectance(generator), generator)
    write_scene(Path(__file__).with_name("landscape.tif"), scene)
