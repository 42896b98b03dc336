"""A package, so that `test.rigs` is found here and not in the standard library's `test`."""
