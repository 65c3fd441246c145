"""The default back end: exact linear algebra modulo a random prime."""
