"""netCDF files, read by the CF conventions."""
