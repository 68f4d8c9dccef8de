import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from support import centres, grid_of, read

from georectify import GeorectifyError, rectify

pytestmark = pytest.mark.filterwarnings("ignore::georectify.GeorectifyWarning")
REFUSED = {
    "rotated.tif": "no CRS",
    "test_gcp_antimeridian_unwrap.vrt": "cannot be read",
}
OFF_GDALS_MAP = ("cint16.tif", "cint_sar.tif", "nc_lonwrap.nc")


def rasters(real_data):
    paths = [*real_data.glob("scenes/*"), *real_data.glob("edge/*/*")]
    return [
        path
        for path in sorted(paths)
        if path.suffix not in (".msk", ".xml") and path.name not in OFF_GDALS_MAP
    ]


def test_every_raster_lands_where_it_belongs_or_is_refused(real_data, output):
    paths = rasters(real_data)
    assert len(paths) > 20
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(GeorectifyError, match=REFUSED[path.name]):
                rectify(path, output, overwrite=True)
            continue
        source = grid_of(path)
        crs = "ESRI:54030" if source.crs.is_geographic else "EPSG:4326"
        result = rectify(
            path, output, crs=crs, resampling="nearest", overwrite=True, compress="none"
        )
        assert 0.5 < result.width * result.height / (source.width * source.height) < 3, path.name
        assert_nearest_pixels(path, output, result.operation)


def assert_nearest_pixels(path, output, operation):
    source, found, samples = grid_of(path), read(output, masked=True)[0], read(path, masked=True)[0]
    chosen = np.random.default_rng(0).integers(0, found.size, 2000)
    x, y = (axis.ravel()[chosen] for axis in centres(grid_of(output)))
    valid = ~np.ma.getmaskarray(found).ravel()[chosen]
    cols, rows = ~source.transform @ Transformer.from_pipeline(operation).transform(
        x[valid], y[valid], direction="INVERSE"
    )
    expected = samples[np.floor(rows).astype(int), np.floor(cols).astype(int) % source.width]
    assert np.count_nonzero((expected != found.ravel()[chosen][valid]).filled(True)) <= 8, path.name
    assert valid.any() == bool(samples.count()), path.name


def test_scale_offset_and_a_real_palette_come_through(real_data, output):
    rectify(real_data / "scenes/cog_scale.tif", output, crs=4326)
    with rasterio.open(output) as dataset:
        assert (dataset.scales[0], dataset.offsets[0]) == (0.0001, 1000)
    source = real_data / "edge/palette/lc.tif"
    rectify(source, output, crs=4326, overwrite=True)
    assert set(np.unique(read(output))) <= set(np.unique(read(source)))


def test_longitudes_past_360_with_no_grid_mapping(real_data, output):
    path = real_data / "edge/lon360/nc_lonwrap.nc"
    rectify(path, output, bounds=(-2.25, 8.75, 5.25, 16.25), resolution=2.5)
    np.testing.assert_array_equal(read(output), read(path))
    assert grid_of(output).transform == grid_of(path).transform
