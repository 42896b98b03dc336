import pytest

from test.rigs.exported_c import Driver


@pytest.fixture(scope="session")
def in_float(tmp_path_factory):
    """The exported filter in single precision, optimised as a board's build would be."""
    return Driver(tmp_path_factory.mktemp("float"), "float", "-O2")
