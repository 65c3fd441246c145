"""Experiments: a config becomes tasks, and the tasks a folder of results."""
