# Every key of version 1. This file must never change, and must always load.
version: 1
defaults: {crs: "EPSG:32633", resolution: 10, align: true}
jobs:
  - source: jobs-1.y*ml
    output: out/{parent}/{stem}.tif
  - name: stack
    source: [B02.jp2, B11.jp2]
    output: out/stack.tif
    combine: stack
    bands: [2, 1]
    bounds: [14, 47, 15, 48]
    bounds_crs: 4326
    cutline: area.geojson
    src_crs: EPSG:32632
    src_nodata: 0
    src_alpha: false
    operation: +proj=noop
    resampling: [cubic, nearest]
    cubic_a: -0.75
    edge: replicate
    antialias: false
    clip_overshoot: true
    tolerance: 1e-4
    dtype: float32
    nodata: .nan
    format: cog
    compress: zstd
    creation_options: {LEVEL: 9}
    align_bands: 1
    max_shift: 20
  - name: ortho
    source: raw/a.tif
    output: out/{name}
    report: out/{stem}.html
    model: rpc
    rpc: raw/a.RPB
    dem: dem.tif
    dem_fill: 0
    geoid: 46.5
    gcps: "{parent}/{stem}.points"
    gcp_crs: EPSG:4326
    gcp_units: pixels
    reject_outliers: false
    max_rmse: 1
    reference: base.tif
  - name: scan
    source: raw/b.tif
    output: out/b.tif
    crs:
    resolution:
    align:
    like: base.tif
    height: 120
    overwrite: true
    threads: 2
    memory: 2GB
    tile_size: 256
    scheduler: local
    force: true
    dry_run: true
  - name: swath
    source: raw/c.tif
    output: out/c.tif
    resolution:
    align:
    size: [100, 80]
    geolocation: [lon.tif, lat.tif]
