"""The parser, on any bytes in any pieces."""

import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from attitude_ros.link.frames import FrameFinder
from test.rigs.pico.script import Script

# Rich in sync bytes, which is where a parser can go wrong.
NOISE = st.lists(st.sampled_from([0xA5, 1, 0]) | st.integers(0, 255), max_size=150).map(bytes)


def sequences(frames):
    return [frame.sequence for frame in frames]


def test_a_frame_gives_its_header_and_its_padded_payload():
    data = Script(sequence=513, time_us=70_000).frame(kind=9, flags=3, payload=b"abc")
    assert FrameFinder().feed(data) == [(1, 9, 3, 513, 70_000, b"abc" + bytes(47))]


@given(st.lists(st.tuples(NOISE, st.integers(0, 63)), max_size=12), st.lists(st.integers(1, 200), min_size=1))
def test_every_whole_frame_is_found_among_noise_and_cut_frames_in_pieces_of_any_size(between, sizes):
    script, cut = Script(), Script(sequence=1000)
    data = b"".join(noise + cut.sample()[: min(length, 59)] + script.sample() for noise, length in between)
    finder, found, at = FrameFinder(), [], 0
    for size in itertools.cycle(sizes):
        if at >= len(data):
            break
        found += finder.feed(data[at : at + size])
        at += size
    assert sequences(found) == list(range(len(between)))
    assert finder.skipped_bytes == len(data) - 64 * len(between)


def test_any_one_flipped_bit_costs_that_frame_alone():
    script = Script()
    frames = script.sample() + script.sample() + script.sample()
    for bit in range(64 * 8):
        data = bytearray(frames)
        data[64 + bit // 8] ^= 1 << bit % 8
        assert sequences(FrameFinder().feed(bytes(data))) == [0, 2]


@pytest.mark.parametrize("noise", [random.Random(0).randbytes(1 << 20), b"\xa5" * (1 << 16)], ids=len)
def test_noise_gives_no_frame_and_is_not_kept(noise):
    finder = FrameFinder()
    assert finder.feed(noise) == []
    assert finder.skipped_bytes > len(noise) - 64
