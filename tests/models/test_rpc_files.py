"""One RPC in every format, and vendors' files beside GDAL's reading of them."""

import random
import shutil

import numpy as np
import pytest
from support import noise, write_raster

from georectify.errors import GeorectifyError
from georectify.models.rpc.files import read_rpc, rpc_from_metadata
from georectify.models.rpc.polynomials import Rpc
from georectify.sources import describe

TERMS = tuple(map(tuple, np.random.default_rng(0).normal(size=(4, 20)).round(6).tolist()))
RPC = Rpc((-70.5, 12.25, 300, 2000, 1500), (0.1, 0.2, 500, 2001, 1501), TERMS)
AXES = ["LONG", "LAT", "HEIGHT", "SAMP", "LINE"]
LISTS = dict(zip(["SAMP_NUM", "SAMP_DEN", "LINE_NUM", "LINE_DEN"], TERMS, strict=True))


def scalars(origin=0, offset="_OFF", scale="_SCALE"):
    values = {}
    for axis, centre, size in zip(AXES, RPC.offsets, RPC.scales, strict=True):
        values[axis + offset] = centre + (origin if axis in ("SAMP", "LINE") else 0)
        values[axis + scale] = size
    return values


def numbered(first=1, digits=1):
    return {
        f"{name}_COEFF_{index:0{digits}}": term
        for name, terms in LISTS.items()
        for index, term in enumerate(terms, first)
    }


def joined(separator, suffix="COEF"):
    return {name + suffix: separator.join(map(str, terms)) for name, terms in LISTS.items()}


def each(template, values):
    return "".join(template.format(key, value) for key, value in values.items())


def elements(values):
    return each("<{0}>{1}</{0}>\n", values)


def dimap(profile, origin, forward, backward):
    model = {
        backward: elements(dict.fromkeys(numbered(), 9)),
        forward: elements(numbered()),
        "RFM_Validity": elements(scalars(origin)),
    }
    parts = {"METADATA_PROFILE": profile, "Global_RFM": elements(model)}
    return elements({"Dimap_Document": elements(parts)})


DIGITAL_GLOBE = scalars(0, "Offset", "Scale")
FILES = {
    "rpb": 'SpecId = "RPC00B";\nBEGIN_GROUP = IMAGE\n'
    + each("\t{} = {};\n", DIGITAL_GLOBE)
    + each("\t{} = (\n{});\n", joined(",\n")).replace("_", "")
    + "END_GROUP = IMAGE\nEND;",
    "text": each("{}: {:+010.2f} pixels\n", scalars()) + each("{}: {:+E}\n", numbered()),
    "ossim": each("{}:  {}\n", scalars() | numbered(0, 2)).lower()
    + "polynomial_format: B\nadjustment_0.adj_param_0.parameter: 0\n",
    "worldview": f"<isd><RPB>{elements(DIGITAL_GLOBE | joined(' '))}</RPB></isd>".replace("_", ""),
    "pleiades": dimap("PHR_SENSOR", 1, "Inverse_Model", "Direct_Model"),
    "spot": dimap("S6_SENSOR", 1, "Inverse_Model", "Direct_Model"),
    "neo": dimap("PNEO_SENSOR", 0, "GroundtoImage_Values", "ImagetoGround_Values"),
}


@pytest.fixture
def read(tmp_path):
    def parsed(text, encoding="utf-8"):
        (tmp_path / "model").write_text(text, encoding)
        return read_rpc(str(tmp_path / "model"))

    return parsed


def assert_same(first, second):
    np.testing.assert_allclose(
        [first.offsets, first.scales], [second.offsets, second.scales], 1e-12
    )
    np.testing.assert_allclose(first.polynomials, second.polynomials, 1e-12)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FILES)
def test_every_format_gives_the_same_rpc(read, form, encoding):
    assert read(FILES[form], encoding) == RPC


def test_gdal_metadata():
    items = {key: str(value) for key, value in (scalars() | joined(" ", "_COEFF")).items()}
    assert rpc_from_metadata(items, "a.tif") == RPC
    del items["LINE_DEN_COEFF"]
    with pytest.raises(GeorectifyError, match=r"a\.tif: LINE_DEN_COEFF is missing"):
        rpc_from_metadata(items, "a.tif")


@pytest.mark.parametrize(
    ("form", "old", "new", "message"),
    [
        ("rpb", "RPC00B", "RPC00A", "SpecId .* RPC00A"),
        ("rpb", "LATScale = 0.2", "LATScale = 0", "LATScale is 0"),
        ("rpb", "LATScale = 0.2", "LATScale = 0,2", "LATScale is '0,2'"),
        ("rpb", "HEIGHTScale", "other", "heightScale is missing"),
        ("rpb", "SAMPDENCOEF = (", "SAMPDENCOEF = (1,", "SAMPDENCOEF has 21"),
        ("text", "LINE_NUM_COEFF_7", "other", "LINE_NUM_COEFF_7 is missing"),
        ("text", "+000012.25", "nan", "LAT_OFF is 'nan'"),
        ("text", "+000012.25", "112", "LAT_OFF .* not on the Earth"),
        ("text", "LAT_OFF", "LAT_OFF: 1\nLAT_OFF", "LAT_OFF is given more than once"),
        ("ossim", "format: B", "format: A", "polynomial_format .* RPC00A"),
        ("ossim", "parameter: 0", "parameter: 0.4", "parameter adjusts"),
        ("pleiades", "Inverse_Model", "Other", "SAMP_NUM_COEFF.* is missing"),
        ("worldview", "<isd>", '<!DOCTYPE isd [<!ENTITY a "b">]><isd>', "DOCTYPE"),
        ("worldview", "</isd>", "", "not valid XML"),
        ("worldview", "RPB", "IMD", "holds no RPC"),
    ],
)
def test_a_refusal_names_the_key(read, form, old, new, message):
    with pytest.raises(GeorectifyError, match=message):
        read(FILES[form].replace(old, new))


def test_the_size_is_limited(read):
    with pytest.raises(GeorectifyError, match="limit of 16 MB"):
        read("<isd>" + " " * (16 << 20))


@pytest.mark.parametrize("form", FILES)
def test_damage_gives_an_rpc_or_our_own_error(read, form):
    chance, text = random.Random(form), FILES[form]
    for _ in range(40):
        start = chance.randrange(len(text))
        scrap = chance.choice([*"\n;:=(),<>&e", "", "inf", "1e999"])
        try:
            rpc = read(text[:start] + scrap + text[start + chance.choice([0, 1, 30, 9999]) :])
        except GeorectifyError as error:
            assert str(error).isprintable()
        else:
            assert np.isfinite(rpc.polynomials).all() and np.shape(rpc.polynomials) == (4, 20)
            assert np.isfinite([rpc.offsets, rpc.scales]).all() and all(rpc.scales)


@pytest.mark.parametrize(
    ("pattern", "sidecar"),
    [
        ("md_dg.RPB", "image.RPB"),
        ("test_rpcs_ext_file.rpb", "image.RPB"),
        ("md_ge_*_rpc.txt", "image_rpc.txt"),
        ("rpc_IKONOS.txt", "image_rpc.txt"),
        ("2019*_RPC.TXT", "image_rpc.txt"),
        ("rpc_WV2.xml", "image.XML"),
    ],
)
def test_gdal_reads_a_sidecar_the_same(real_data, tmp_path, pattern, sidecar):
    (path,) = real_data.glob(f"rpc/sidecars/{pattern}")
    shutil.copy(path, tmp_path / sidecar)
    source = describe(str(write_raster(tmp_path / "image.tif", noise((2, 2)))))
    assert_same(read_rpc(str(path)), rpc_from_metadata(source.rpc, source.name))


@pytest.mark.parametrize("name", ["RPC_md_ple.XML", "rpc_PLEIADES.xml"])
def test_gdal_reads_dimap_the_same(real_data, tmp_path, name):
    folder = real_data / "rpc/sidecars"
    shutil.copy(folder / "DIM_md_ple.XML", tmp_path)
    shutil.copy(folder / name, tmp_path / "RPC_md_ple.XML")
    source = describe(shutil.copy(folder / "IMG_md_ple_R1C1.jp2", tmp_path))
    assert_same(read_rpc(str(folder / name)), rpc_from_metadata(source.rpc, source.name))


def test_dimap_agrees_with_ossim(real_data):
    folder = real_data / "rpc/ventoux"
    from_dimap = read_rpc(str(next(folder.glob("RPC_*.XML"))))
    assert_same(from_dimap, read_rpc(str(folder / "left_image.geom")))


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("pneo/RPC_*", "LONG_OFF .* not a number"), ("DIM_*", "RPC_"), ("*.IMD", "holds no RPC")],
)
def test_placeholders_and_neighbouring_files_are_refused(real_data, pattern, message):
    with pytest.raises(GeorectifyError, match=message):
        read_rpc(str(next(real_data.glob(f"rpc/sidecars/{pattern}"))))
