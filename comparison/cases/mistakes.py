"""Errors and warnings that name options, which are spelled as flags or as keys."""

from comparison.cases.case import command
from comparison.cases.commands import FRAME

WARP = "warp data/landscape.tif out/map.tif"
SATELLITE = "warp data/satellite.tif out/map.tif --crs utm --resolution 120"
WRONG_JOBS = """\
jobs:
  - {source: data/landscape.tif, output: out/a.tif, resolutoin: 30}
  - {source: data/landscape.tif, output: out/b.tif, like: data/dem.tif, crs: utm}
  - {source: data/landscape.tif, output: out/c.tif, cubic_a: steep}
"""
FAILING_JOBS = """\
jobs:
  - {source: data/raw_frame.tif, output: out/a.tif}
  - {source: data/satellite.tif, output: out/b.tif, crs: utm, resolution: 120}
"""

CASES = [
    command("error-unknown-option", f"{WARP} --resolutoin 30", status=2),
    command("error-wrong-value", f"{WARP} --resampling bicubic --memory lots", status=2),
    command("error-contradiction", f"{WARP} --resolution 30 --size 10,10", status=2),
    command("error-job-file", "run jobs.yaml", status=2, files={"jobs.yaml": WRONG_JOBS}),
    command("error-in-batch", "run jobs.yaml", status=1, files={"jobs.yaml": FAILING_JOBS}),
    command("error-exists", "warp data/landscape.tif old.txt", status=1, files={"old.txt": "Old"}),
    command("error-no-geometry", "warp data/raw_frame.tif out/map.tif", status=1),
    command("error-max-rmse", f"fit {FRAME} --max-rmse 0.01 --json", status=1),
    command("error-too-large", f"{WARP} --resolution 0.001 --dry-run", status=2),
    command("error-nodata", f"{WARP} --dtype uint8 --nodata 300", status=2),
    command("warning-no-height", SATELLITE),
    command("warning-no-geoid", f"{SATELLITE} --dem data/dem.tif"),
    command("warning-blunders", f"warp {FRAME} out/map.tif --resolution 120"),
]
