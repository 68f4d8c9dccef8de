"""From a `Plan` to its files."""
