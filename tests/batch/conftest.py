import pytest
from support import noise, write_raster


@pytest.fixture
def project(tmp_path):
    """A folder with raw/a.tif, raw/b.tif and raw/c.tif."""
    (tmp_path / "raw").mkdir()
    for seed, name in enumerate("abc"):
        write_raster(tmp_path / "raw" / f"{name}.tif", noise((20, 30), seed=seed), nodata=0)
    return tmp_path


@pytest.fixture
def job_file(project):
    def save(text, encoding="utf-8"):
        path = project / "jobs.yaml"
        path.write_bytes(text.encode(encoding))
        return path

    return save
