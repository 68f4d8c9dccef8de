# georectify run configs/reproject.yaml
# Paths are relative to this file. Run it again, and finished jobs are skipped.
version: 1
defaults:
  source: ../data/landscape.tif
jobs:
  - name: geographic
    output: ../out/{stem}-4326.tif
    crs: EPSG:4326

  - name: next-zone
    output: ../out/{stem}-32633.tif
    crs: EPSG:32633
    resolution: 20
    align: true          # edges on multiples of 20 m

  - name: web
    output: ../out/{stem}-web.tif
    crs: EPSG:3857
    bands: [3, 2, 1]     # red, green, blue
    format: cog
