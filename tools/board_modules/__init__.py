"""Builds the boards' native modules, which are committed in firmware/modules so that users need no compiler.

`build` compiles the translated core with firmware/native, `thumb` shortens the code for the RP2040, and `mpy`
wraps the result for MicroPython.
"""
