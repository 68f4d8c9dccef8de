# A raw frame and its control points, three of which are blunders. Open the report afterwards.
version: 1
jobs:
  - source: ../data/raw_frame.tif
    gcps: "{parent}/{stem}.csv"    # each scene finds its own points
    gcp_crs: EPSG:32632
    max_rmse: 1                    # fail rather than write a poor map
    output: ../out/{stem}.tif
    report: ../out/{stem}.html
