"""What a job file means, and what is said about a wrong one."""

import json
import shutil

import jsonschema
import numpy as np
import pytest
import yaml
from support import ROOT, invoke, names_in

from georectify import OptionError, run_batch
from georectify.batch.expansion import load_jobs

PLAIN = """version: 1
defaults: {crs: "EPSG:4326", resampling: cubic, tolerance: 0.00001}
jobs:
  - source: raw/*.tif
    output: out é/{stem}.tif
    src_nodata: 5
    align: true
"""


def jobs_of(path, **overrides):
    return [each.job for each in load_jobs([path], overrides)]


def test_defaults_globs_lists_and_overrides(job_file, project):
    path = job_file("""
defaults: {resolution: 60, threads: 3, crs: 32633}
jobs:
  - {source: raw/*.tif, output: "out/{parent}-{stem}-{name}"}
  - name: 2024
    source: [raw/c.tif, "raw/[ab].tif"]
    output: both.tif
    resolution: 90
    crs:
""")
    named = load_jobs([path], {"threads": 1})
    assert [each.name for each in named] == ["a", "b", "c", "2024"]
    first, last = named[0].job, named[3].job
    assert (first.source, first.output) == (
        (str(project / "raw/a.tif"),),
        str(project / "out/raw-a-a.tif"),
    )
    assert (first.resolution, first.crs, first.threads) == ((60, 60), "EPSG:32633", 1)
    assert last.source == tuple(str(project / "raw" / f"{name}.tif") for name in "cab")
    assert (last.resolution, last.crs) == ((90, 90), None)


def test_each_scene_finds_its_own_bands_and_cutline(job_file, project):
    for scene in ("day [1]", "day {stem}"):
        shutil.copytree(project / "raw", project / "scenes" / scene)
    jobs = jobs_of(
        job_file("""
jobs:
  - source: [scenes/*/a.tif, "{parent}/b*.tif"]
    cutline: "{parent}/{stem}.geojson"
    output: out/{parent}.tif
""")
    )
    for job, scene in zip(jobs, ("day [1]", "day {stem}"), strict=True):
        folder = project / "scenes" / scene
        assert job.source == (str(folder / "a.tif"), str(folder / "b.tif"))
        assert (job.cutline, job.output) == (
            str(folder / "a.geojson"),
            str(project / "out" / f"{scene}.tif"),
        )


@pytest.mark.parametrize("source", ["in [2024]/a.tif", "in [2024]/a*.tif", r"in [2024]\a.tif"])
def test_spaces_and_brackets_in_names(job_file, project, source):
    (project / "raw").rename(project / "in [2024]")
    [job] = jobs_of(job_file(f"jobs:\n- source: {source}\n  output: o.tif"))
    assert job.source == (str(project / "in [2024]" / "a.tif"),)


def test_paths_inside_containers_are_relative_to_the_file_too(job_file, project):
    sources = ["zip://a.zip!b.tif", 'NETCDF:"a.nc":sst', "https://example.org/a.tif?x=*"]
    [job] = jobs_of(job_file(json.dumps({"jobs": [{"source": sources, "output": "o.tif"}]})))
    assert job.source == (
        f"zip://{project}/a.zip!b.tif",
        f'NETCDF:"{project}/a.nc":sst',
        sources[2],
    )


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(job_file, encoding, line_end):
    expected = jobs_of(job_file(PLAIN))
    assert jobs_of(job_file(PLAIN.replace("\n", line_end), encoding)) == expected


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ('"EPSG:4326"', "4326"),
        ("0.00001", "1e-5"),
        ("cubic", "Cubic"),
        ("src_nodata", "src-nodata"),
        ("src_nodata: 5", "Src_Nodata: '05'"),
        ("true", "Yes"),
        ("raw/", "raw\\"),
        ("é/", "é\\"),
        ("raw/*.tif", "'.\\raw\\*.tif'"),
        ("    ", "\xa0" * 4),
        ("version: 1\n", "---\n"),
        ("    align: true", "    <<: {align: true, src_nodata: 9}"),
    ],
)
def test_other_ways_to_type_it(job_file, plain, typed):
    expected = jobs_of(job_file(PLAIN))
    assert jobs_of(job_file(PLAIN.replace(plain, typed))) == expected


def test_a_code_page_is_named_where_it_matters(job_file):
    assert "Windows-1252" in load_jobs([job_file(PLAIN, "cp1252")], {})[0].warnings[0]
    with pytest.raises(OptionError, match="Windows-1252"):
        jobs_of(job_file("jobs: [{source: снимок.tif, output: o.tif}]", "cp1251"))


def test_every_mistake_is_reported_at_once_before_any_work(job_file, project):
    path = job_file("""version: 1
defaults:
  resampling: cubik
  resolutoin: 30
jobs:
  - source: raw/a.tif
    output: good.tif
  - source: raw/*.jp2
    output: out/{stem}.tif
    crs: 4326
    crs: 3857
  - source: raw/b.tif
    output: good.tif
  - source: raw/b.tif
    output: raw/c.tif
  - source: raw/*.tif
    output: out/{stme}.tif
  - source: raw/a.tif
    size: [5, 5]
    align: true
    output: sized.tif
  - source: raw/a.tif
""")
    outcome = invoke("run", path)
    assert outcome.exit_code == 2
    expected = [
        (3, "resampling", "Did you mean cubic?"),
        (4, "resolutoin", "Did you mean resolution?"),
        (8, "source", "matches no file"),
        (11, "crs", "twice, first on line 10"),
        (13, "output", "also written by the job at"),
        (15, "output", "would replace"),
        (17, "output", "Did you mean stem?"),
        (17, "output", "several sources would all write"),
        (19, "size", "Leave out align"),
        (22, "output", "required"),
    ]
    for line, (number, key, message) in zip(outcome.stderr.splitlines(), expected, strict=True):
        assert f"{path}, line {number}: {key}: " in line
        assert message in line
    assert names_in(project) == ["jobs.yaml", "raw"]


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
WRONG_FILES = {
    "": "one or more jobs",
    "- a\n- b": "give keys and values",
    "version: 2\njobs: [{}]": "reads version 1",
    "crs: 4326\njobs: [{}]": "belongs under defaults",
    "jobs:\n\t- source: a": "line 2.*tabs",
    'jobs:\n- source: "C:\\scenes\\x.tif"': "line 2.*backslash",
    'jobs:\n- source: "raw\\a.tif"\n  output: o': "line 2.*backslash",
    "jobs:\n- source: *.tif": "line 2.*quotes",
    "jobs:\n- source: a\n  output: {stem}.tif": "line 3.*quotes",
    "jobs:\n- source: a\n  output: {stem}": "line 3.*quotes",
    "jobs:\n- source: 'a\n  output: b\n": "line 2",
    "jobs: !!python/object/apply:os.getcwd []": "tags",
    "jobs: &loop [*loop]": "no alias",
    "jobs: []\n---\njobs: []": "second document",
    "jobs:\n- \x01": "line 2.*control character",
    "jobs: " + "[" * 20: "nested deeper",
    "jobs: " + "[" * 50_000: "nest",
    BOMB: "limit of 1,000,000",
}


@pytest.mark.parametrize("text", WRONG_FILES, ids=range(len(WRONG_FILES)))
def test_a_file_that_cannot_be_read_names_the_cause(job_file, text):
    with pytest.raises(OptionError, match=WRONG_FILES[text]):
        jobs_of(job_file(text))


def test_a_file_past_the_size_limit(job_file):
    with pytest.raises(OptionError, match="limit of 16 MB"):
        jobs_of(job_file("#" * (17 << 20)))


def test_damaged_files_give_jobs_or_our_own_error(job_file):
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        text = list(PLAIN)
        for place in random.integers(0, len(text), 3):
            text[place] = random.choice([*"{}[]:,-*&!|>'\"#\n \\~?", "", "[]", "{}", ": "])
        try:
            assert jobs_of(job_file("".join(text)))
        except OptionError:
            refused += 1
    assert 150 < refused < 300


@pytest.fixture(scope="module")
def schema():
    found = json.loads(invoke("schema").stdout)
    jsonschema.Draft7Validator.check_schema(found)
    return jsonschema.Draft7Validator(found)


@pytest.mark.parametrize(
    "keys", [{"resolutoin": 1}, {"resampling": "cubik"}, {"threads": 0}, {"align": 3}]
)
def test_the_schema_finds_mistakes(schema, keys):
    assert schema.is_valid(
        {"jobs": [{"source": ["a"], "crs": 4326, "src-nodata": 0, "bounds": None}]}
    )
    assert not schema.is_valid({"jobs": [keys]})


@pytest.mark.parametrize("example", names_in(ROOT / "configs"))
def test_the_examples_run(tmp_path, schema, example):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    schema.validate(yaml.safe_load((tmp_path / "configs" / example).read_text()))
    outcome = invoke("run", tmp_path / "configs" / example, "--json")
    assert outcome.exit_code == 0
    assert all(job["result"]["valid_fraction"] > 0.4 for job in json.loads(outcome.stdout)["jobs"])


def test_run_batch_takes_only_run_options(job_file):
    with pytest.raises(OptionError, match="crs: there is no such option"):
        run_batch(job_file(PLAIN), crs=4326)
