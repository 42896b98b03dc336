import pytest


@pytest.fixture
def start(rig):
    """start(executable, namespace, arguments, **parameters) runs a node until the test ends."""
    from test.rigs.ros.filter_node import FilterNode

    return lambda *arguments, **parameters: FilterNode(rig, *arguments, **parameters)
