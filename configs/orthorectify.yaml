# A satellite scene with an RPC, over a DEM.
version: 1
jobs:
  - source: ../data/satellite.tif
    dem: ../data/dem.tif
    geoid: 46        # the DEM is above a geoid that lies 46 m above the ellipsoid; or give a grid
    crs: utm
    resolution: 30
    output: ../out/{stem}.tif
