"""main.py from boot to Ctrl-C. Frames are read as docs/protocol.md says, with none of our own code."""

import signal
import struct
import subprocess
import zlib
from collections import namedtuple

import numpy as np
import pytest

SAMPLE, SENSOR, HEALTH, TEXT = 1, 2, 3, 4
Frame = namedtuple("Frame", "kind flags sequence time payload")


def parse(data, kind=None):
    frames = []
    for sync, version, *fields, crc in struct.iter_unpack("<BBBBHI50sI", data):
        assert (sync, version) == (0xA5, 1)
        assert crc == zlib.crc32(data[64 * len(frames) :][:60])
        frames.append(Frame(*fields))
    return [frame for frame in frames if kind in (None, frame.kind)]


def yaw(frame):
    w, _, _, z = struct.unpack_from("<4f", frame.payload, 18)
    return 2 * np.arctan2(z, w)


def counters(frame):
    names = ("bus_errors", "lost_samples", "dropped_frames", "reconnections")
    return dict(zip(names, struct.unpack_from("<4I", frame.payload, 12), strict=True))


def messages(data):
    texts = []
    for frame in parse(data, TEXT):
        texts += [b""] * (frame.flags & 1)
        texts[-1] += frame.payload
        assert frame.flags & 2 or b"\0" not in frame.payload
    return [text.rstrip(b"\0").decode() for text in texts]


def boot(names, seconds, scene):
    """Run main.py beside chips that turn one radian from second 1 to 3. Returns what the UART carried."""
    import machine
    import virtual_time
    from scene import attach, run_main, turn, unplug

    virtual_time.offset = scene.get("ticks", 0)
    chips = [attach(name, turn(1.0)) for name in names]
    if "unplugged" in scene:
        unplug(chips[0], *scene["unplugged"])
    for when, owner, name, value in scene.get("events", ()):
        owner, value = (
            machine.UART if owner == "uart" else machine,
            value.encode() if name == "incoming" else value,
        )
        virtual_time.at(when, lambda o=owner, n=name, v=value: setattr(o, n, v))
    run_main(seconds)
    return machine.UART.sent.hex()


def on_uart(board, seconds, *events):
    (board.root / "attitude_ros.json").write_text('{"version": 1, "uart": 1}')
    return bytes.fromhex(board(boot, ["MPU-6050"], seconds, {"events": events}))


def test_a_turn_streams_as_frames_with_its_raw_samples_and_attitude(board):
    board(boot, ["MPU-9250", "AK8963"], 3.5, {"ticks": 2**30 - 2_000_000})
    frames, samples = parse(board.output), parse(board.output, SAMPLE)
    assert [frame.sequence for frame in frames] == list(range(len(frames)))

    assert (frames[0].kind, frames[0].flags) == (SENSOR, 2)
    _, rate, *scales, imu, mag = struct.unpack("<IH3f16s16s", frames[0].payload)
    assert (rate, imu.rstrip(b"\0"), mag.rstrip(b"\0")) == (100, b"MPU-9250", b"AK8963")
    assert len(parse(board.output, SENSOR)) == len(parse(board.output, HEALTH)) == 4
    assert not any(counters(parse(board.output, HEALTH)[-1]).values())

    assert np.diff([frame.time for frame in samples]) == pytest.approx(10_000, abs=200)
    turning = next(frame for frame in samples if frame.time > 2e6 and frame.flags == 1)
    raw = np.reshape(struct.unpack_from("<9h", turning.payload), (3, 3)) * np.c_[scales]
    angle = 0.5 * (turning.time * 1e-6 - 1)
    assert raw[:2] == pytest.approx(np.array([[0, 0, 0.5], [0, 0, 9.80665]]), abs=2e-3)
    assert raw[2] * 1e6 == pytest.approx([20 * np.sin(angle), 20 * np.cos(angle), -40], abs=0.3)

    assert yaw(samples[-1]) == pytest.approx(1.0, abs=np.radians(1))
    *variances, status = struct.unpack_from("<3fI", samples[-1].payload, 34)
    assert all(0 < variance < 0.1 for variance in variances)
    assert status & 2, "the magnetometer holds the heading"


def test_with_no_chip_the_board_says_so_each_second_and_streams_once_one_is_plugged_in(board):
    board(boot, ["LSM6DSO"], 4.0, {"unplugged": (0.0, 2.5)})
    assert len(messages(board.output)) == 3
    assert messages(board.output)[0].startswith("no IMU answers on i2c=0")
    assert 2.5e6 < parse(board.output, SAMPLE)[0].time < 3.2e6
    assert not any(counters(parse(board.output, HEALTH)[-1]).values())


def test_an_unplugging_shows_as_a_flagged_gap_and_in_the_counters(board):
    board(boot, ["MPU-6050"], 5.0, {"unplugged": (1.5, 2.5)})
    samples = parse(board.output, SAMPLE)
    (after,) = [index for index, frame in enumerate(samples) if frame.flags & 16]
    gap = samples[after].time - samples[after - 1].time
    health = counters(parse(board.output, HEALTH)[-1])
    assert 1e6 < gap < 1.6e6
    assert health["lost_samples"] == pytest.approx(gap / 10_000 - 1, abs=1)
    assert health["reconnections"] == 1
    assert health["bus_errors"] > 0
    # The hole is too long for one gyro reading to stand for: the attitude is held, and is less sure.
    assert yaw(samples[after]) == pytest.approx(yaw(samples[after - 1]), abs=0.01)
    before, since = (struct.unpack_from("<3f", samples[index].payload, 34) for index in (after - 1, after))
    assert since[2] > 2 * before[2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"rate": 5}', "rate cannot be 5"),
        ("{", "not a JSON object"),
        ('{"i2c": 7}', "the board refuses i2c=7"),
    ],
)
def test_bad_settings_are_told_to_the_host_and_left_as_they_are(board, text, words):
    (board.root / "attitude_ros.json").write_text(text)
    board(boot, ["MPU-6050"], 1.5, {})
    assert [words in message for message in messages(board.output)] == [True, True]
    assert (board.root / "attitude_ros.json").read_text() == text


def test_a_bus_that_the_board_refuses_is_told_over_its_uart(board):
    (board.root / "attitude_ros.json").write_text('{"uart": 1, "i2c": 7}')
    assert "the board refuses i2c=7" in messages(bytes.fromhex(board(boot, [], 0.5, {})))[0]


def test_a_uart_carries_the_stream_and_leaves_the_console_quiet(board):
    assert yaw(parse(on_uart(board, 3.2), SAMPLE)[-1]) == pytest.approx(1.0, abs=np.radians(1))
    assert board.output == b""


@pytest.mark.parametrize(
    ("incoming", "final"), [("#attitude:Z", 0.0), ("x#att#attitude:R\r\n", 0.0), ("#attitude:?RZ" * 50, 1.0)]
)
def test_a_command_is_obeyed_amid_noise_and_noise_alone_does_nothing(board, incoming, final):
    samples = parse(on_uart(board, 3.5, (3.1, "uart", "incoming", incoming)), SAMPLE)
    assert yaw(samples[-1]) == pytest.approx(final, abs=np.radians(1))


def test_a_port_that_blocks_is_left_alone_for_a_while(board):
    data = on_uart(board, 6.0, (0.9, "uart", "write_ms", 500), (3.5, "uart", "write_ms", 0))
    health = counters(parse(data, HEALTH)[-1])
    assert health["dropped_frames"] > 200
    assert health["lost_samples"] == 0
    assert yaw(parse(data, SAMPLE)[-1]) == pytest.approx(1.0, abs=np.radians(1))


def test_a_host_that_stops_reading_costs_whole_counted_frames_and_no_sample(board):
    def run():
        import sys

        import virtual_time
        from scene import attach, run_main, turn

        def wait_for_host():
            sys.stderr.write(" ")
            sys.stdin.buffer.read(1)

        attach("MPU-6050", turn(11.0))
        virtual_time.at(13.5, wait_for_host)
        run_main(15.0)

    # A pipe holds 64 KiB, which is ten seconds of frames.
    process = board.start(run, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, pipesize=65536)
    assert process.stderr.read(1) == b" "
    data = process.stdout.read(65536)
    process.stdin.write(b"\n")
    data += process.stdout.readall()
    board.finish(process)

    frames, health = parse(data), counters(parse(data, HEALTH)[-1])
    assert health["dropped_frames"] == frames[-1].sequence + 1 - len(frames) > 200
    assert health["lost_samples"] == 0
    assert yaw(parse(data, SAMPLE)[-1]) == pytest.approx(1.0, abs=np.radians(1))


@pytest.mark.parametrize("state", ["streaming", "no chip", "failing bus", "bad settings"])
def test_ctrl_c_ends_the_loop_whatever_it_is_doing(board, state):
    def run(state):
        import machine
        from scene import attach, run_main

        if state != "no chip":
            attach("MPU-6050")
        machine.fail_every = int(state == "failing bus")
        run_main(1e9)
        return "back at the prompt"

    if state == "bad settings":
        (board.root / "attitude_ros.json").write_text("[]")
    process = board.start(run, state, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
    assert len(process.stdout.read(640)) == 640
    process.send_signal(signal.SIGINT)
    assert board.finish(process) == "back at the prompt"
