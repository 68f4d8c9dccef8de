"""Each model and each kind of raster, on real imagery."""

from comparison.cases.case import Case, command

BAHAMAS = "real/scenes/RGB.byte.tif"
OLINDA = "real/scenes/L7_ETMs.tif"
ERIE = "real/control_points/qgis/erie_2022_08_27T16_05_36-bin3"
ABERYSTWYTH = "real/registration/rsgislib/sen2_20210527_aber_subset_b123"
GEOID = "--geoid real/rpc/geoid/egm96_15.gtx"
QUICKBIRD = f"real/rpc/quickbird/qb2_basic1b.tif --dem real/rpc/quickbird/dem.tif {GEOID}"
VENTOUX = "real/rpc/ventoux"
POLE = "real/swath/longitude_including_pole.tif,real/swath/latitude_including_pole.tif"
TRIANGLE = """{"type": "Polygon", "coordinates":
[[[-78.5, 24.2], [-77.2, 24.0], [-77.8, 25.2], [-78.5, 24.2]]]}"""


def warp(name: str, arguments: str, files: dict[str, str] | None = None) -> Case:
    """With JSON, since that has every digit of the grid and the accuracy."""
    return command(name, f"warp {arguments} out/{name}.tif --json", files=files)


CASES = [
    warp("geotransform", f"{BAHAMAS} --crs EPSG:4326"),
    warp("geotransform-dateline", "real/edge/antimeridian/cog_dateline.tif --crs EPSG:3857"),
    warp("points-embedded", "real/gcp_embedded/cog_gcps.tif --size 400,300"),
    warp("points-file", f"{ERIE}.png --gcps {ERIE}.points --model poly2"),
    warp("points-tps", f"{ERIE}.png --gcps {ERIE}.points --model tps"),
    warp(
        "rpc-dem",
        f"{VENTOUX}/left_image.tif --rpc {VENTOUX}/left_image.geom "
        f"--dem {VENTOUX}/N44E005.hgt {GEOID}",
    ),
    warp(
        "rpc-refined",
        f"{QUICKBIRD} --gcps real/rpc/quickbird/gcps.geojson --crs utm --resolution 20 "
        "--report out/report.html",
    ),
    warp("swath-metadata", "real/swath/sstgeo.vrt --resolution 0.05"),
    warp("swath-netcdf", "NETCDF:real/swath/viirs.nc:satellite_zenith_angle --size 400,300"),
    warp("swath-arrays", f"real/swath/latitude_including_pole.tif --geolocation {POLE} --crs 3413"),
    warp("reference", f"{ABERYSTWYTH}_offset.tif --reference {ABERYSTWYTH}.tif"),
    warp("align-bands", f"{OLINDA} --bands 1,2,3 --align-bands 2"),
    warp("mosaic", f"real/scenes/rgb-byte-tenth.tif {BAHAMAS} --resolution 600 --align"),
    warp("stack", f"{OLINDA} real/scenes/olinda_dem_utm25s.tif --combine stack --dtype float32"),
    warp("cutline", f"{BAHAMAS} --cutline area.geojson", {"area.geojson": TRIANGLE}),
    warp("palette", "real/edge/palette/lc.tif --crs EPSG:4326"),
    warp(
        "alpha", "real/scenes/alpha.tif --bounds=19474900,-4799100,19476000,-4798500 --size 400,220"
    ),
    warp("mask", "real/scenes/RGB2.byte.tif --crs EPSG:3857 --resampling lanczos"),
    warp("cog", f"{BAHAMAS} --crs EPSG:3857 --format cog --compress jpeg"),
    warp("scaled", "real/scenes/cog_scale.tif --crs EPSG:4326 --resampling cubic6,nearest"),
    warp("complex", "real/edge/complex/cint16.tif"),
]
