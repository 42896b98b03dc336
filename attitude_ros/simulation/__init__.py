"""Motions and sensors with an exact truth, for the demo, the tests and the fit."""
