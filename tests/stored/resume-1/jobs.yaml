jobs: [{source: in.tif, output: out.tif, crs: 4326, resolution: 0.0005, resampling: linear, nodata: 0}]
