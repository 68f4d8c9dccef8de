"""Correcting where a source lies, by matching it to another image."""
