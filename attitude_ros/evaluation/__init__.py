"""Recordings as tests: the estimate against a reference, limits and a baseline."""
