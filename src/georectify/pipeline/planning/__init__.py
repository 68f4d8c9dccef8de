"""From options to a `Plan`: everything that is decided before the first pixel is read."""
