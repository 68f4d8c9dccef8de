"""Which source fills each output pixel, in each band."""
