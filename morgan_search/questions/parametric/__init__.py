"""The questions about a plant with parameters."""
