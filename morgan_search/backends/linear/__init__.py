"""The default back end: exact linear algebra modulo a random prime."""

from morgan_search.backends.linear.backend import LinearBackend

__all__ = ["LinearBackend"]
