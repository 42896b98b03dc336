"""Builds the boards' native modules, which are committed in firmware/modules so that users need no compiler.

`build` compiles the translated core with firmware/native, and `mpy` wraps the result for MicroPython.
"""
