"""Where each output pixel lies in the source."""
