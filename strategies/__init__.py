"""The built-in strategies, installed as `morgan_search.strategies`."""
