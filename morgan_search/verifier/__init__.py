"""Checks of answers against the plant alone. Nothing here imports the search or the design."""
