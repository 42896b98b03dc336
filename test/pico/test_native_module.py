"""The native module on the emulated Pico: the shared fixtures in single precision, and its own edges."""

import struct
import zlib

import numpy as np
import pytest

from attitude_ros.link.repl import BoardError, open_repl
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.fixtures import FIXTURES, TOLERANCE_DEG, load
from test.rigs.pico import Pico
from test.rigs.pico.fixture_run import attitudes

NEW_ENGINE = "from array import array\nfrom attitude_ros.native_engine import Engine\nengine = Engine()\n"


@pytest.fixture(scope="module")
def repl(flashed):
    with Pico(Bus(Mpu(0x71), Ak8963()), flashed.image) as pico, open_repl(pico.port) as repl:
        yield repl


@pytest.mark.parametrize("fixture", FIXTURES, ids=str)
def test_the_native_engine_gives_the_closed_form(repl, fixture):
    assert fixture.error_deg(attitudes(repl.run, fixture, native=True)) < TOLERANCE_DEG


def test_the_native_engine_writes_a_frame_as_the_protocol_lays_it_out(repl):
    counts = (1, -2, 3, 0, 0, 1000, 7, -8, 9)
    repl.run(f"{NEW_ENGINE}counts, frame = array('h', {counts}), bytearray(range(64))")
    status = repl.evaluate("(engine.set_scales(0, 0.00981, 0), engine.update(counts, 5000, 0))[1]")
    frame = repl.evaluate(
        "(engine.write_sample(frame, counts), engine.seal(frame, 1, 17, 65535, 2**30 - 1), bytes(frame))[2]"
    )
    *values, crc = struct.unpack("<9h7fII", frame[10:])
    assert struct.unpack("<4BHI", frame[:10]) == (0xA5, 1, 1, 17, 65535, 2**30 - 1)
    assert values[:13] == [*counts, 1, 0, 0, 0]
    assert min(values[13:16]) > 0
    assert (values[16], crc) == (status, zlib.crc32(frame[:60]))


@pytest.mark.parametrize("unpack", ["engine.unpack", "counts.unpack"], ids=["native", "Python"])
def test_a_record_is_remapped_trimmed_and_flagged_where_it_clips(repl, unpack):
    words = np.array([[-32768, 5, -7], [32699, -32699, 0], [100, 30000, -301]])
    repl.run(f"""{NEW_ENGINE}from attitude_ros import axes, counts
remap, out = axes.parse("y,-x,z"), array("h", [0] * 9)
plan = counts.plan(remap, 0, 1, True) + counts.plan(remap, 3, 7, True)
plan += counts.plan(remap, 6, 13, False, (300, 300, 128))""")
    record = b"?" + words[:2].astype(">i2").tobytes() + words[2].astype("<i2").tobytes()
    flags, out = repl.evaluate(f"({unpack}({record!r}, plan, out), list(out))")
    assert (flags, out) == (2 | 8, [5, 32767, -7, -32699, -32699, 0, 32767, -117, -150])


def test_fields_of_each_type_are_put_and_got_by_their_paths(repl):
    repl.run(f"{NEW_ENGINE}out = bytearray(17)")
    for path, values, at in (("intake.mag.offset", [1, 2, 3], 1), ("filter.wheeled", [5], 13)):
        repl.run(f"engine.put({path!r}, array('f', {values}))\nengine.get({path!r}, out, {at})")
    assert struct.unpack("<x4f", repl.evaluate("bytes(out)")) == (1, 2, 3, 1)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        ("get('filter.wxy', bytearray(16), 0)", "AttributeError"),
        ("get('filter.wxyz', bytearray(16), 1)", "too small"),
        ("get('filter.wxyz', bytearray(16), -4)", "too small"),
        ("put('intake.mag.offset', array('f', [1]))", "too small"),
        ("update(array('h', [0] * 8), 5000, 1)", "too small"),
        ("seal(bytes(64), 1, 0, 0, 0)", "TypeError"),
        ("unpack(bytes(2), array('h', [0, 2, 1, 256]), array('h', [0] * 9))", "too small"),
        ("unpack(bytes(2), array('h', [-1, 0, 1, 256]), array('h', [0] * 9))", "too small"),
        ("set_yaw('north')", "TypeError"),
    ],
)
def test_a_wrong_argument_raises_and_touches_no_memory(repl, call, error):
    with pytest.raises(BoardError, match=error):
        repl.run(f"{NEW_ENGINE}engine.{call}")


def test_sampling_filtering_and_framing_allocate_nothing_on_a_32_bit_board(repl):
    program = """
import io, micropython
from attitude_ros.startup import start
def run_until(size):
    while sent.tell() < size:
        stream.step()
fusion = start({}, True)
stream = fusion.stream
stream.port._output = sent = io.BytesIO(64 * 300)  # frames would confuse the prompt
run_until(64 * 45)  # past the samples that gathered during the start, so that every path has run once
micropython.heap_lock()
try:
    run_until(64 * 280)  # more than a second, so with a report
finally:
    micropython.heap_unlock()
"""
    repl.run(program)  # any allocation raises MemoryError
    assert repl.evaluate("(fusion.engine.NATIVE, fusion.source.lost_samples)") == (True, 0)


def test_the_module_for_any_cortex_m0_gives_the_closed_form_too(flashed, modules):
    fixture = load("pitch_through_90")
    with Pico(Bus(), flashed.image) as pico, open_repl(pico.port) as repl:
        repl.write("lib/attitude_ros/modules/rp2040.mpy", (modules / "armv6m.mpy").read_bytes())
        assert fixture.error_deg(attitudes(repl.run, fixture, native=True)) < TOLERANCE_DEG
