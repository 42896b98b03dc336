"""`attitude view` on a live topic."""

import itertools
import math
import threading
from contextlib import contextmanager

import pytest
from sensor_msgs.msg import Imu, MagneticField

from attitude_ros.calibration.file import Calibration
from test.rigs.browser import chromium
from test.rigs.view import View, angles, opened, wait_for_text

FRAME = "<img/src=x>imu"
BIAS = 0.01  # rad/s, about x


@contextmanager
def driver(rig, roll, compass=()):
    """Publishes a sensor at rest, stamped at 100 Hz, and a field on any publisher in `compass`."""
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
            for each in compass:
                field = MagneticField(header=message.header)
                field.magnetic_field.x, field.magnetic_field.z = 20e-6, -40e-6
                each.publish(field)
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


def test_a_magnetometer_that_starts_late_is_found(rig, tmp_path):
    compass = []
    with driver(rig, 0.0, compass), View(tmp_path, "/imu/data_raw") as view:
        view.state(lambda state: state["link"] == "live" and "no magnetometer" in state["detail"])
        compass.append(rig.node.create_publisher(MagneticField, "/imu/mag", 200))
        state = view.state(lambda state: abs(state["pose"]["angles"][2] - 90) < 3)
    assert "with /imu/mag" in state["detail"]


def test_a_topic_of_another_type_is_named_with_those_that_would_do(rig, tmp_path):
    with driver(rig, 0.0, [rig.node.create_publisher(MagneticField, "/imu/mag", 200)]):
        with View(tmp_path, "/imu/mag") as view:
            trouble = view.state(lambda state: "carries" in state["trouble"])["trouble"]
        assert trouble == (
            "/imu/mag carries sensor_msgs/msg/MagneticField, and not sensor_msgs/msg/Imu. "
            "Name one that does: /imu/data_raw."
        )
        with View(tmp_path, "/imu/data_raw", "--mag-topic", "/imu/data_raw") as view:
            view.state(lambda state: "Name one that does: /imu/mag." in state["trouble"])
        with View(tmp_path, "/imu/data_raw", "--heading-topic", "/imu/data_raw") as view:
            view.state(lambda state: state["link"] == "live")


def test_ctrl_c_ends_it_while_samples_come(rig, tmp_path):
    with driver(rig, 0.0), View(tmp_path, "/imu/data_raw") as view:
        view.state(lambda state: state["link"] == "live")
    assert "fallen silent" not in view.log
