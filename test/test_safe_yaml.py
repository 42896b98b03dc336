import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from attitude_ros import safe_yaml


def tower(first, level, levels=12):
    """Each anchor stands for nine of the one before."""
    lines = (f"a{n + 1}: &a{n + 1} " + level % ", ".join([f"*a{n}"] * 9) for n in range(levels))
    return "\n".join([f"a0: &a0 {first}", *lines])


@pytest.mark.parametrize("read", [safe_yaml.load, safe_yaml.compose])
@pytest.mark.parametrize(
    "text",
    [
        tower("[1]", "[%s]"),
        tower("[]", "[%s]"),
        tower("{x: 1}", "{<<: [%s]}"),
        tower("x" * 100_000, "[%s]", levels=3),
        "&a [*a]",
        "[" * 500 + "]" * 500,
    ],
    ids=["lists", "empty lists", "merges", "long text", "cycle", "depth"],
)
def test_yaml_that_stands_for_far_more_than_its_size_is_refused(read, text):
    with pytest.raises(yaml.YAMLError, match="the limit"):
        read(text)


def test_ordinary_anchors_are_read():
    assert safe_yaml.load("a: &x {b: 1}\nc: {<<: *x, d: *x}") == {"a": {"b": 1}, "c": {"b": 1, "d": {"b": 1}}}


@pytest.mark.parametrize("text", ["a: 2024-13-01", "a: !!bool maybe", "a: *nowhere", b"\xff\x00\x01"])
def test_every_fault_is_a_yaml_error(text):
    with pytest.raises(yaml.YAMLError):
        safe_yaml.load(text)


@settings(max_examples=40)
@given(st.recursive(st.integers() | st.text(), lambda x: st.lists(x) | st.dictionaries(st.text(), x)))
def test_what_was_dumped_comes_back(document):
    assert safe_yaml.load(yaml.safe_dump([document, document])) == [document, document]
