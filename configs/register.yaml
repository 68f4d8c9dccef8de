# No points needed: match the scene to a reference, and then its other bands to the green.
version: 1
jobs:
  - source: ../data/misplaced.tif
    reference: ../data/landscape.tif
    align_bands: 2
    output: ../out/{stem}.tif
    report: ../out/{stem}.html
