"""Control points: reading them, fitting models to them, and finding them by matching."""
