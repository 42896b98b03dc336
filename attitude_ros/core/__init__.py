"""The clock and the filter, in a subset of Python that MicroPython runs and `native` translates to C."""
