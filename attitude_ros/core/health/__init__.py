"""The statistics behind findings."""
