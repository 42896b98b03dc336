"""Bags, tables and the simulator: samples in, results out."""
