"""Stamps in, steps out."""
