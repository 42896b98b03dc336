"""Gets the tables of one of the core's `weights` modules, and keeps nothing else of it."""

import sys

from attitude_ros.core.maths.floats import Floats, table


def tables_of(name: str) -> "dict[str, Floats]":
    """`name` is the module's full name."""
    package, _, module = name.rpartition(".")
    __import__(package)
    try:
        return _read(f"{sys.modules[package].__path__}/{module}.py")
    except OSError:  # it is precompiled
        __import__(name)
    # A module keeps the numbers that its tables were made from, at five times the tables' own size.
    imported = sys.modules.pop(name)
    delattr(sys.modules[package], module)
    return {key: getattr(imported, key) for key in dir(imported) if key.isupper()}


def _read(path: str) -> "dict[str, Floats]":
    """A line at a time, as the compiler would hold all the numbers at once, at ten times their size."""
    tables = {}
    with open(path) as file:
        for line in file:
            if line.rstrip().endswith(" = table("):
                tables[line.split()[0]] = values = table()
            elif line.startswith(" "):
                words = (word.strip("() \r\n") for word in line.split(","))
                values.extend(table(tuple(float(word) for word in words if word)))
    return tables
