"""The paper's procedure worked on one plant, from the arithmetic to the narrative."""
