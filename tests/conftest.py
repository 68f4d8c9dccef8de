import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import noise, write_raster

from georectify.raster import reader
from georectify.raster.bands import RasterBands
from georectify.sampling.backend import available_backends


@pytest.fixture(params=list(available_backends()))
def backend(request, monkeypatch):
    """Runs a test on the NumPy reference and on each instruction set that the machine has."""
    monkeypatch.setenv("GEORECTIFY_BACKEND", request.param)
    return request.param


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("GEORECTIFY_TEST_DATA")
    if not folder:
        pytest.skip("GEORECTIFY_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.tif"


def record_calls(monkeypatch, owner, name):
    """A list that collects the third argument of each call."""
    seen, original = [], getattr(owner, name)

    def recording(*arguments):
        seen.append(arguments[2])
        return original(*arguments)

    monkeypatch.setattr(owner, name, recording)
    return seen


@pytest.fixture
def decoded(monkeypatch):
    """The windows that were read from files."""
    return record_calls(monkeypatch, RasterBands, "_samples")


@pytest.fixture
def windows(monkeypatch):
    """The boxes of sources that sampling asked for."""
    return record_calls(monkeypatch, reader.Reader, "read")


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The address of a web server for `tmp_path`."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    script = Path(__file__).parent / "raster" / "range_server.py"
    with subprocess.Popen([sys.executable, script, tmp_path], stdout=subprocess.PIPE) as process:
        yield f"127.0.0.1:{int(process.stdout.readline())}"
        process.kill()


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
