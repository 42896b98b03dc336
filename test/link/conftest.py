import pytest


@pytest.fixture
def port(tmp_path):
    """A name at which a test can make a serial port appear."""
    return str(tmp_path / "tty")
