"""`attitude mount`: a drive with odometry in, the IMU's mount and a check of its gyro out."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from ..calibration.mount import Mount
from ..estimation.calibration import CORRECTING, gyro_cure, mount_of
from ..estimation.settings import SETTINGS, Settings
from ..figures import printable
from ..recordings import open_recording
from ..recordings.base import Recording
from ..report.mount import mount_lines
from . import options, source
from .streams import say

HELP = (
    "Find how the IMU is mounted on a wheeled robot, from a drive with odometry: on a flat floor, start and "
    "stop a few times, and turn each way. Prints mount_rpy and the URDF joint, and checks the gyro's sign "
    "and scale. Exits 1 if the drive does not show the mount within 2°, or the gyro is at fault."
)
EXIT_REFUSED = 1
LIVE_SECONDS = 120.0
_DECLARED = [*CORRECTING, *(setting for setting in SETTINGS if setting.name == "mount_xyz")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_arguments(parser, f"{LIVE_SECONDS:g}")
    options.add_reader_arguments(parser)
    options.add_settings_arguments(parser, _DECLARED, "sensors")


def run(args: argparse.Namespace) -> int:
    given = options.settings(args, _DECLARED)
    args.no_mag, args.mag_topic = True, None
    with _with_odometry(args) as recording:
        samples = source.listen(recording) if source.is_live(args) else recording.read()
    options.print_findings(recording.findings)
    settings = Settings.checked(**{**recording.settings, **given})
    mount = mount_of(samples, settings)
    used = " and ".join(recording.sources[name] for name in ("imu", "speed") if name in recording.sources)
    lines = [
        args.input + (f": {used}" if recording.imu_topic else ""),
        *_gyro_lines(mount, settings),
        *mount_lines(mount, settings, args.base_frame, recording.frame_id),
    ]
    print(printable("\n".join(lines)), flush=True)
    for advice in mount.lacking:
        say(advice)
    return EXIT_REFUSED if mount.lacking or (mount.gyro and mount.gyro.faulty) else 0


def _with_odometry(args: argparse.Namespace) -> Recording:
    recording = source.open_input(args, LIVE_SECONDS)
    if args.speed_topic or not recording.odometry_topic:
        return recording
    recording.close()
    return open_recording(args.input, replace(recording.options, speed_topic=recording.odometry_topic))


def _gyro_lines(mount: Mount, settings: Settings) -> Iterator[str]:
    if mount.gyro:
        yield f"gyro: {mount.gyro.text}"
        if cure := gyro_cure(mount.gyro, settings):
            yield f"  The drive fits with {' '.join(f'{options.flag(k)}={v}' for k, v in cure.items())}"
        if mount.gyro.faulty:
            yield "  To test its other axes, turn it every way by hand and run `attitude check`."
