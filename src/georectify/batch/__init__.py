"""Job files: reading them, expanding them into jobs, and running those that are not yet done."""
