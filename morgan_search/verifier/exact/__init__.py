"""Exact checks of gains."""
