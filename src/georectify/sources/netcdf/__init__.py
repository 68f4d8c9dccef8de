"""netCDF files, read by the CF conventions."""

from georectify.sources.netcdf.reading import describe_netcdf
