import base64
import io
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
import rasterio
from affine import Affine
from matplotlib.image import imread
from rasterio.enums import ColorInterp
from support import UTM, noise, write_raster

from georectify import GeorectifyError, Grid, __version__, rectify
from georectify.matching.view import Comparison
from georectify.report.checkerboards import checkerboard
from georectify.report.content import ReportContent
from georectify.report.footprint import footprint_map
from georectify.report.page import check_installed, render_report
from georectify.report.pictures import NO_DATA
from georectify.report.preview import read_preview
from georectify.result import Accuracy, PointResidual
from georectify.sources import describe

MARKUP = ["<script>alert(1)</script>", "$x^$", '"><img src=x>', "基準点", "{{ 7 * 7 }}"]


class Page(HTMLParser):
    """What a browser would find in a report."""

    def __init__(self, content):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.html = render_report(content)
        self.feed(self.html)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)

    def picture(self, number):
        header, data = self.links[number].split(",")
        assert header == "data:image/png;base64"
        return (imread(io.BytesIO(base64.b64decode(data)))[..., :3] * 255).round()


def content_of(path):
    result = rectify(path, path.with_name("out.tif"), resampling="nearest")
    outline = result.transform @ (
        np.array([0.0, 1, 1, 0]) * result.width,
        np.array([0.0, 0, 1, 1]) * result.height,
    )
    return ReportContent(result, (describe(str(path)),), (np.array(outline),), {})


def point(name, residual=0.5, used=True, col=20.0, row=30.0, band=None):
    return PointResidual(
        id=str(name),
        used=used,
        col=col,
        row=row,
        x=600_000 + 30 * col,
        y=5_300_000 - 30 * row,
        residual_col=residual,
        residual_row=0.0,
        residual_px=abs(residual),
        residual_ground=30 * abs(residual),
        band=band,
    )


def with_fit(content, points, **changes):
    accuracy = Accuracy(
        model="affine",
        rmse_px=0.412,
        loo_rmse_px=0.537,
        ce90_px=0.861,
        rmse_ground=12.36,
        loo_rmse_ground=16.11,
        ce90_ground=25.83,
        ground_unit="metre",
        crs=UTM,
        candidates={"affine": 0.537, "poly2": 0.694},
        points=tuple(points),
    )
    return replace(content, result=replace(content.result, accuracy=replace(accuracy, **changes)))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return content_of(write_raster(tmp_path_factory.mktemp("report") / "in.tif", noise((40, 100))))


@pytest.fixture(scope="module")
def matched(plain):
    points = [point(name, col=10.0 + 20 * k, band=2 + k % 2) for k, name in enumerate(MARKUP)]
    content = with_fit(plain, [*points, point("blunder", 900, used=False)])
    area = noise((24, 24), "float32")
    return replace(
        content,
        result=replace(content.result, warnings=("<b>mind</b> the gap",)),
        sources=(replace(plain.sources[0], path="https://user:secret@host.invalid/<i>.tif"),),
        options={"cutline": "<u>.json", "resolution": [30.0, 15.5], "gcps": "caf\udce9.csv"},
        comparisons=(Comparison("<em>centre", area, area * np.nan, -area),),
        shifts=np.full((2, 6), [[3.0], [4.0]]),
    )


@pytest.fixture(scope="module")
def page(matched):
    return Page(matched)


def test_the_page_is_self_contained(page):
    assert len(page.links) == 7
    assert all(link.startswith("data:image/") for link in page.links)
    assert not page.tags & {"script", "link", "iframe", "object"}
    assert not re.search(r"url\(|@import", page.html)


def test_the_page_holds_the_figures(page):
    for expected in (
        "RMSE 0.412 12.36",
        "Leave-one-out RMSE 0.537 16.11",
        "CE90 0.861 25.83",
        "poly2 0.694",
        "fitted to 5 tie points",
        "median is 5.00 px",
        "Point Band",
        "resolution 30, 15.5",
        "1 warning",
        UTM,
        f"georectify {__version__}",
    ):
        assert expected in page.text


def test_names_stay_text_and_credentials_stay_out(page):
    for name in (*MARKUP, "<b>mind</b>", "<u>.json", "<em>centre", "<i>.tif"):
        assert name in page.text
    assert not page.tags & {"script", "u", "em"}
    assert b"secret" not in page.html.encode()


def test_the_page_is_the_same_on_every_run_and_thread(matched, page):
    slower = replace(matched, result=replace(matched.result, seconds=99.0))
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(render_report, [matched, slower])) == {page.html}


def test_a_rejected_point_does_not_set_the_scale(plain, page):
    magnification = re.compile(r"drawn at (\S+)")
    without = Page(with_fit(plain, [point(k) for k in range(5)]))
    assert magnification.search(page.text)[1] == magnification.search(without.text)[1] == "20"


def test_a_spline_with_no_point_to_spare_claims_no_accuracy(plain):
    unknown = dict.fromkeys(["loo_rmse_px", "loo_rmse_ground", "ce90_px", "ce90_ground"])
    points = [point(1, 0.0), point(2, 1e-12), point(3, np.nan, used=False, col=np.inf)]
    text = Page(with_fit(plain, points, model="tps", rmse_px=0.0, **unknown)).text
    for expected in ("Unchecked", "passes through its points", "no arrows"):
        assert expected in text
    assert not re.search(r"\b(None|nan|inf)\b", text)


def test_a_long_table_keeps_the_rejected_and_the_worst(plain):
    points = [point(f"p{k}.", k / 1e4, used=k >= 150, col=k % 100) for k in range(20_000)]
    page = Page(with_fit(plain, points))
    table = page.text.partition("largest residuals are listed")[2]
    assert set(map(int, re.findall(r"p(\d+)\.", table))) == {*range(150), *range(19_900, 20_000)}
    assert "Of the 19,850 used points, the 100 with" in page.text
    assert len(page.html) < 1_500_000


def test_only_the_first_sources_are_shown(plain):
    page = Page(replace(plain, sources=plain.sources * 1000, outlines=plain.outlines * 1000))
    assert "the first 4 of 1,000 sources" in page.text
    assert "Accuracy" not in page.text


@pytest.mark.parametrize(
    ("array", "profile", "caption"),
    [
        (noise((1, 1)), {}, "band 1 in grey"),
        (noise((2, 9000)), {}, "short side is enlarged"),
        (noise((200, 5, 5)), {}, "band 1 in grey"),
        (noise((5, 5)) * np.complex64(1 + 2j), {}, "magnitude of band 1"),
        (np.zeros((5, 5), "uint8"), {"nodata": 0}, "no data to show"),
        (np.array([[-1.7e308, 1.7e308], [np.inf, np.nan]]), {}, "band 1 in grey"),
    ],
    ids=["one pixel", "oblong", "200 bands", "complex", "all invalid", "extreme"],
)
@pytest.mark.filterwarnings("ignore:.*no pixel is valid")
def test_odd_rasters(tmp_path, array, profile, caption):
    content = content_of(write_raster(tmp_path / "in.tif", array, **profile))
    assert Page(content).text.count(caption) == 2


@pytest.mark.parametrize("hidden_by", ["nodata", "mask", "alpha"])
def test_colours_and_gaps_are_shown_as_the_file_says(tmp_path, hidden_by):
    bands = np.array([[[1, 1, 0]], [[1, 255, 0]], [[255, 1, 0]], [[255, 255, 0]]], "uint8")
    profile = {"nodata": {"nodata": 0}, "mask": {"mask": bands[3]}, "alpha": {}}[hidden_by]
    path = write_raster(tmp_path / "in.tif", bands, photometric="minisblack", **profile)
    last = "alpha" if hidden_by == "alpha" else "undefined"
    with rasterio.open(path, "r+") as dataset:
        dataset.colorinterp = [ColorInterp[name] for name in ("blue", "green", "red", last)]
    page = Page(content_of(path))
    for number in (0, 1):
        np.testing.assert_array_equal(page.picture(number), [[(255, 0, 0), (0, 255, 0), NO_DATA]])


def test_a_palette_gives_its_colours(tmp_path):
    path = write_raster(tmp_path / "in.tif", np.array([[1, 2, 0]], "uint8"), nodata=0)
    with rasterio.open(path, "r+") as dataset:
        dataset.write_colormap(1, {1: (10, 20, 30, 255), 2: (200, 100, 0, 255)})
    picture = Page(content_of(path)).picture(1)
    np.testing.assert_array_equal(picture, [[(10, 20, 30), (200, 100, 0), NO_DATA]])


def test_a_preview_is_thinned_and_then_cropped_to_limit_its_cost(tmp_path):
    source = describe(str(write_raster(tmp_path / "in.tif", noise((600, 1200)), tiled=True)))
    whole, part = (read_preview(source, 100, limit) for limit in (1 << 30, 160_000))
    assert (whole.box, whole.samples.shape) == (source.box, (1, 50, 100))
    np.testing.assert_array_equal(part.samples[0], noise((600, 1200))[250:350, 550:650])


def test_a_checkerboard_stretches_each_image_by_itself():
    area = noise((24, 24), "float64")
    np.testing.assert_array_equal(checkerboard(area, 4 * area), checkerboard(area, area))


def test_a_footprint_may_pass_180_degrees_and_have_gaps():
    outline = np.array([[170, 190, np.nan, 190, 170], [10, 10, np.inf, -10, -10]])
    grid = Grid.from_bounds("EPSG:4326", (170, -10, 190, 10), 20, 20)
    ticks = footprint_map(grid, [outline, outline * np.nan]).plot.x_ticks
    assert [tick.text for tick in ticks] == ["170°", "180°", "190°"]


def test_a_footprint_without_a_crs_runs_down_the_page():
    first, *_, last = footprint_map(Grid(None, Affine.identity(), 50, 50), []).plot.y_ticks
    assert (first.text, last.text) == ("0", "40")
    assert first.top < last.top


@pytest.mark.parametrize("module", ["jinja2", "matplotlib"])
def test_a_missing_library_names_the_extra(monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(GeorectifyError, match=r"\[report\] extra"):
        check_installed()


def test_importing_the_page_leaves_the_libraries_alone():
    code = "import sys, georectify.report.page; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"jinja2", "matplotlib"} & set(loaded)
