"""The figures and tables of docs/kernels.md, made through georectify's public functions."""
