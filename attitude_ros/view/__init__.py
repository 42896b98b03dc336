"""The live view: a source of samples, a calibration guide, and the page that shows both."""
