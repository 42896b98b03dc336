"""Frames to samples, through losses, wraps and reboots."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from attitude_ros.errors import InputError
from attitude_ros.link.decoder import Decoder
from attitude_ros.link.faults import Faults
from attitude_ros.link.frames import FrameFinder
from test.rigs.pico.script import Script


def decode(decoder, *frames):
    return [sample for frame in FrameFinder().feed(b"".join(frames)) if (sample := decoder.decode(frame))]


def test_counts_come_out_in_si_units_and_a_stale_field_as_none():
    script, counts = Script(), (1024, -512, 0, 256, 0, -2560, 0, 0, 8)
    fresh, stale = decode(Decoder(), script.sensor(), script.sample(counts, status=3), script.sample(flags=0))
    assert (fresh.gyro, fresh.accel, fresh.mag) == ((1, -0.5, 0), (1, 0, -10), (0, 0, 2**-20))
    assert (fresh.time_ns, fresh.status) == (5_000_000, 3)
    assert fresh.covariance == (2**-12, 0, 0, 0, 2**-12, 0, 0, 0, 2**-6)
    assert stale.mag is None


def test_the_frozen_version_1_stream_still_reads():
    """The emulated Pico's first frames, with a level MPU-9250 that faces east."""
    decoder = Decoder()
    samples = decode(decoder, Path(__file__).with_name("stream_v1.bin").read_bytes())
    assert str(decoder.sensor) == "MPU-9250 with AK8963 at 200 Hz, on the native module"
    assert len(samples) == 30
    assert np.diff([sample.time_ns for sample in samples]) == pytest.approx(5e6, rel=0.1)
    assert samples[-1].accel == pytest.approx((0, 0, 9.80665), abs=0.01)
    assert [s.mag for s in samples if s.mag][-1] == pytest.approx((0, 20e-6, -40e-6), abs=2e-7)
    assert samples[-1].wxyz == pytest.approx((1, 0, 0, 0), abs=1e-3)


def test_samples_before_the_scales_are_neither_guessed_at_nor_counted_as_lost():
    script, decoder = Script(sequence=4000), Decoder()
    assert len(decode(decoder, script.sample(), script.sample(), script.sensor(), script.sample())) == 1
    assert decoder.lost_frames == 0


def test_time_and_the_count_of_lost_frames_run_on_across_both_wraps():
    script, decoder = Script(sequence=2**16 - 5, time_us=2**30 - 22_000), Decoder()
    frames = [script.sensor(), *(script.sample() for _ in range(10))]
    samples = decode(decoder, *frames[:3], *frames[7:])
    assert np.diff([sample.time_ns for sample in samples]).tolist() == [5e6, 25e6, 5e6, 5e6, 5e6]
    assert decoder.lost_frames == 4
    assert len({sample.run for sample in samples}) == 1


@pytest.mark.parametrize("first_frame_lost", [False, True])
def test_a_reboot_starts_a_new_run_and_loses_no_frames(first_frame_lost):
    before, after, decoder = Script(1, 700, 90_000_000), Script(2), Decoder()
    (old,) = decode(decoder, before.sensor(), before.sample())
    frames = [after.sensor(), after.sample(), after.sensor(), after.sample()]
    samples = decode(decoder, *frames[first_frame_lost:])
    assert [sample.time_ns for sample in samples] == [5e6, 10e6][first_frame_lost:]
    assert all(sample.run != old.run for sample in samples)
    assert decoder.lost_frames == 0


def test_a_complaint_is_put_together_shown_harmlessly_and_dropped_once_samples_come():
    script, decoder = Script(), Decoder()
    decode(decoder, *script.text(b"x" * 49 + "µ\x1b[2J".encode()))
    assert decoder.complaint == "x" * 49 + "µ [2J"
    decode(decoder, script.sensor(), script.sample())
    assert decoder.complaint == ""


def test_a_complaint_with_a_part_missing_is_not_shown():
    first, _, last = Script().text(b"x" * 120)
    decoder = Decoder()
    decode(decoder, first, last)
    assert decoder.complaint == ""


def test_an_unknown_kind_is_skipped_and_a_newer_version_refused():
    script, decoder = Script(), Decoder()
    assert (
        len(decode(decoder, script.sensor(), script.sample(), script.frame(77, 0, b""), script.sample())) == 2
    )
    assert decoder.lost_frames == 0
    with pytest.raises(InputError, match=r"version 2 of the protocol.*Upgrade"):
        decode(decoder, script.frame(1, 0, b"", version=2))


FRAMES = st.tuples(
    st.integers(0, 5),
    st.integers(0, 255),
    st.binary(min_size=50, max_size=50) | st.just(b"\xff" * 50),
    st.integers(0, 3) | st.integers(0, 2**16),
    st.integers(0, 10_000) | st.integers(0, 2**30),
)


@given(st.lists(FRAMES, max_size=30))
def test_whatever_sealed_frames_hold_the_samples_are_finite_and_in_order_within_a_run(frames):
    script, decoder = Script(), Decoder()
    faults, data = Faults(decoder), [script.sensor()]
    for kind, flags, payload, skipped, step_us in frames:
        script.sequence += skipped
        script.time_us += step_us
        data += [script.frame(kind, flags, payload), script.sample()]
    latest = {}
    for sample in decode(decoder, *data):
        assert math.isfinite(sum([*sample.gyro, *sample.accel, *sample.covariance]))
        assert math.hypot(*sample.wxyz) == pytest.approx(1, abs=1e-9)
        assert sample.time_ns >= latest.get(sample.run, 0)
        latest[sample.run] = sample.time_ns
        faults.add(sample)
    assert all(finding.message.isprintable() for finding in faults.findings())
    assert (decoder.complaint + str(decoder.sensor)).isprintable()
