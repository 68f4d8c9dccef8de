"""What holds for any `Mapping`: changes of CRS, positions, footprints, grids and cutlines."""
