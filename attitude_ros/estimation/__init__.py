"""The host side of the filter: settings in, attitudes and findings out."""
