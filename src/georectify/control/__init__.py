"""Control points: reading them, fitting functions to them, and judging the fit."""
