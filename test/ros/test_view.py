"""`attitude view` on a live topic."""

import itertools
import math
import threading
from contextlib import contextmanager

import pytest
from sensor_msgs.msg import Imu

from attitude_ros.calibration.file import Calibration
from test.rigs.browser import chromium
from test.rigs.view import View, angles, opened, wait_for_text

FRAME = "<img/src=x>imu"
BIAS = 0.01  # rad/s, about x


@contextmanager
def driver(rig, roll):
    """Publishes a sensor at rest, stamped at 100 Hz."""
    publisher, message, stop = rig.node.create_publisher(Imu, "/imu/data_raw", 200), Imu(), threading.Event()
    message.header.frame_id, message.angular_velocity.x = FRAME, BIAS
    message.linear_acceleration.y, message.linear_acceleration.z = (
        9.81 * math.sin(roll),
        9.81 * math.cos(roll),
    )

    def publish():
        for stamp_ns in itertools.count(10**12, 10**7):
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, 10**9)
            publisher.publish(message)
            if stop.wait(0.01):
                return

    thread = threading.Thread(target=publish)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        rig.node.destroy_publisher(publisher)


def test_a_topic_is_awaited_shown_and_calibrated_and_found_again_after_its_driver_restarts(rig, tmp_path):
    with chromium() as browser, View(tmp_path, "/imu/data_raw") as view, opened(browser, view) as page:
        wait_for_text(page, "#trouble", "start the IMU's driver")
        with driver(rig, math.radians(25)):
            wait_for_text(page, "#detail", FRAME)
            assert page.locator("img").count() == 0
            page.click("#calibrate")
            page.wait_for_selector("#gyro[data-outcome=done]")
            assert page.inner_text("#mag .outcome") == "none found"
            assert angles(page)[:2] == pytest.approx([25, 0], abs=2)
            page.click("#save")
            wait_for_text(page, "#message", "calibration.yaml")
        wait_for_text(page, "#trouble", "/imu/data_raw")
        with driver(rig, math.radians(-60)):
            wait_for_text(page, "#link", "Live")
            assert angles(page)[:2] == pytest.approx([-60, 0], abs=2)
    assert Calibration.load(tmp_path / "calibration.yaml").gyro_offset == pytest.approx([BIAS, 0, 0])


def test_ctrl_c_ends_it_while_samples_come(rig, tmp_path):
    with driver(rig, 0.0), View(tmp_path, "/imu/data_raw") as view:
        view.state(lambda state: state["link"] == "live")
    assert "fallen silent" not in view.log
