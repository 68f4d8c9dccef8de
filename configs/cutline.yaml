# Cut an area out of each scene that a glob matches, and shrink it without aliasing.
version: 1
jobs:
  - source: ../data/land*.tif      # one job for each file
    output: ../out/{stem}-town.tif
    cutline: ../data/town.geojson
    resolution: 60
    resampling: average
