"""In a dynamic CRS, coordinates hold at an epoch."""

import pickle
import re

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import Transformer
from support import centres, coordinate_image, grid_of, names_in, noise, read, write_raster

from georectify import GeorectifyWarning, rectify
from georectify.options import WarpOptions
from georectify.pipeline.planning.planner import make_plan

ITRF, ETRF = "EPSG:9000", "EPSG:9067"
PLACE = Affine(1e-6, 0, 11.5, 0, -1e-6, 48)  # pixels of about 10 cm
TO_ETRF = Transformer.from_crs(ITRF, ETRF, always_xy=True)


def dated(path, epoch, crs=ITRF, transform=PLACE, **profile):
    raw = write_raster(path.with_suffix(".raw.tif"), coordinate_image(40, 40), transform, crs)
    rasterio.shutil.copy(raw, vrt := path.with_suffix(".vrt"), driver="VRT")
    vrt.write_text(vrt.read_text().replace("<SRS ", f'<SRS coordinateEpoch="{epoch}" '))
    if path != vrt:
        rasterio.shutil.copy(vrt, path, **({"driver": "GTiff"} | profile))
    return path


def stored_epoch(path):
    with rasterio.MemoryFile(ext="vrt") as vrt:
        rasterio.shutil.copy(path, vrt.name, driver="VRT")
        found = re.search(rb'coordinateEpoch="(.*?)"', vrt.read())
    return found and float(found[1])


def assert_shifted(output, epoch, direction="INVERSE", transform=PLACE, part=np.s_[:]):
    x, y = centres(grid_of(output))
    ground = TO_ETRF.transform(x, y, 0 * x, np.full(x.shape, epoch), direction=direction)[:2]
    misses = np.abs(read(output, masked=True) - (~transform @ ground))[part]
    assert np.ma.median(misses) < 0.002


@pytest.mark.parametrize(
    ("name", "profile"),
    [
        ("in.tif", {}),
        ("in.tif", {"BIGTIFF": "YES", "ENDIANNESS": "BIG"}),
        ("in.tif", {"PROFILE": "BASELINE"}),
        ("in.vrt", {}),
    ],
)
def test_the_epoch_is_used_and_recorded(tmp_path, output, name, profile):
    result = rectify(dated(tmp_path / name, 2025.5, **profile), output, crs=ETRF)
    assert_shifted(output, 2025.5)
    again = Transformer.from_pipeline(result.operation).transform(11.5, 48)
    assert again == pytest.approx(TO_ETRF.transform(11.5, 48, 0, 2025.5)[:2], abs=1e-11)
    assert stored_epoch(output) is None


@pytest.mark.parametrize("sidecars", ["YES", "NO"])
@pytest.mark.parametrize("options", [{}, {"format": "cog"}, {"crs": "EPSG:32632"}, {"crs": 9990}])
def test_it_is_kept_while_it_is_true(tmp_path, options, sidecars):
    source, output = dated(tmp_path / "in.tif", 2025.5), tmp_path / "new" / "out.tif"
    with rasterio.Env(GDAL_PAM_ENABLED=sidecars):
        rectify(source, output, **options)
    assert (stored_epoch(output), names_in(output.parent)) == (2025.5, ["out.tif"])


def test_keeping_it_changes_nothing_else(tmp_path):
    def described(epoch):
        source = write_raster(
            tmp_path / "in.tif", noise((3, 40, 40)), PLACE @ Affine.rotation(9), ITRF
        )
        with rasterio.open(source, "r+") as dataset:
            dataset.update_tags(ns="IMAGERY", CLOUDCOVER="3")
            dataset.update_tags(2, ns="IMAGERY", FWHM_UM="0.1")
            dataset.scales, dataset.descriptions = (1, 2, 3), ("a", "b", "c")
        if epoch:
            srs = f'<SRS coordinateEpoch="{epoch}">{ITRF}</SRS>'
            (tmp_path / "in.tif.aux.xml").write_text(f"<PAMDataset>{srs}</PAMDataset>")
        rectify(source, output := tmp_path / f"{epoch}.tif", creation_options={"COMPRESS": "LZW"})
        assert stored_epoch(output) == epoch
        with rasterio.open(output) as file:
            tags = [
                file.tags(k, ns=ns) for k in (0, 2) for ns in (None, "IMAGERY", "IMAGE_STRUCTURE")
            ]
            pixels = file.read().tolist(), file.read_masks().tolist()
            return file.profile, tags, file.scales, file.descriptions, file.colorinterp, pixels

    assert described(None) == described(2020.25)


def test_each_source_of_a_mosaic_has_its_own(tmp_path, output):
    beside = PLACE @ Affine.translation(100, 0)
    sources = [dated(tmp_path / "a.tif", 2000), dated(tmp_path / "b.tif", 2025, transform=beside)]
    rectify(sources, output, crs=ETRF)
    assert_shifted(output, 2000, part=np.s_[..., :60])
    assert_shifted(output, 2025, transform=beside, part=np.s_[..., 60:])
    with pytest.warns(GeorectifyWarning, match="epochs run from 2000 to 2025"):
        rectify(sources, output, overwrite=True)
    assert stored_epoch(output) is None


def test_like_gives_its_epoch_to_a_static_source(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", coordinate_image(40, 40), PLACE, ETRF)
    like = dated(tmp_path / "like.tif", 2030)
    rectify(source, output, like=like)
    assert_shifted(output, 2030, "FORWARD")
    assert stored_epoch(output) == 2030
    with pytest.warns(GeorectifyWarning, match="like: its coordinate epoch is 2030"):
        rectify(dated(tmp_path / "old.tif", 2001), output, like=like, overwrite=True)
    assert stored_epoch(output) == 2001


def test_an_operation_takes_the_sources_epoch_or_its_own(tmp_path, output):
    source, pipeline = dated(tmp_path / "in.tif", 2025.5), TO_ETRF.to_proj4()
    rectify(source, output, crs=ETRF, operation=pipeline)
    assert_shifted(output, 2025.5)
    pipeline = pipeline.replace("+step", "+step +proj=set +v_4=1995 +step", 1)
    rectify(source, output, crs=ETRF, operation=pipeline, overwrite=True)
    assert_shifted(output, 1995)


def test_a_worker_gets_the_epoch(tmp_path):
    plan = make_plan([str(dated(tmp_path / "in.tif", 2025.5))], WarpOptions(crs=ETRF))
    found = pickle.loads(pickle.dumps(plan)).placed[0].mapping.to_ground(np.zeros(1), np.zeros(1))
    assert np.ravel(found) == pytest.approx(TO_ETRF.transform(11.5, 48, 0, 2025.5)[:2], abs=1e-11)
    plan = make_plan([str(tmp_path / "in.tif")], WarpOptions())
    assert pickle.loads(pickle.dumps(plan)).target.grid.epoch == 2025.5


def test_a_missing_epoch_is_told_only_where_it_matters(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", np.ones((9, 9)), PLACE, ITRF)
    with pytest.warns(GeorectifyWarning, match=r"cm a year, and no coordinate epoch"):
        rectify(source, output, crs=ETRF)
    for own, crs in [(ITRF, 9990), (ITRF, 4326), (4326, ETRF), (4326, ITRF), (4326, 25832)]:
        rectify(source, output, src_crs=own, crs=crs, overwrite=True)
