"""Plots of results, and the search graph as a picture or a file."""
