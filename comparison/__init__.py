"""Shows that nothing a user can see differs from a commit. Run `make compare`."""
