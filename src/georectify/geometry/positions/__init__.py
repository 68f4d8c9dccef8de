"""Evaluating a mapping at every pixel of a tile."""
