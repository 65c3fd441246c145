"""The version of this release, and of what it stores."""

__version__ = "0.3.0"

FORMAT = 1
"""The version of the JSON that results are stored in."""
