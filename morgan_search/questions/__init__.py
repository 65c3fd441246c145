"""The questions a user can ask of a plant, and their results."""
