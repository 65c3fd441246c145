"""The question `design`."""
