"""The exact questions: `solve`, `families`, `compare` and `explain`."""
