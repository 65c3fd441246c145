"""A sampled controller as it runs: within its limits, and fed the input that was applied."""
