"""The question `verify`, with a file for each kind of claim."""
