"""Scripts that each side runs. They call the public Python API, and print what comes back."""
