"""The CF conventions, read in one way for netCDF files and for xarray objects."""

from georectify.sources.cf.layout import Layout, read_layout, spatial_dims
from georectify.sources.cf.marking import read_coding
from georectify.sources.cf.variables import Field, Variable
