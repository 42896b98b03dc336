"""Findings in the log, once each; and the node's health on /diagnostics."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ..core import status as bits
from ..estimation.findings import Finding
from .outputs import Outlet

# With one of these there is no attitude to use.
_ERRORS = {"no_data", "no_gravity", "publishers"}
# These come and go. Each maps to the status bit that shows it going on.
_PASSING = {
    "stamps": bits.BAD_STAMP,
    "time_jump": bits.TIME_JUMP,
    "gap": bits.GAP,
    "invalid_sample": bits.INVALID_SAMPLE,
    "saturation": bits.SATURATED,
    "frozen": bits.FROZEN,
    "mag_unusable": bits.MAG_UNUSABLE,
    "mag_disturbed": bits.MAG_DISTURBED,
    "speed_unusable": bits.SPEED_REJECTED,
    "late_aid": 0,
    "accel_saturation": 0,
    "vibration": 0,
    "bus": 0,
}
# A fault that has passed stays listed, but raises the level only this long, so that a new one stands out.
LINGER = 30.0  # s


class Diagnostics:
    def __init__(self, node: Any) -> None:
        self._node = node
        self._outlet = Outlet(node, DiagnosticArray, "/diagnostics")
        self._name = f"{node.get_namespace()}/{node.get_name()}: IMU".lstrip("/")
        self._known: dict[str, tuple[int, float]] = {}  # code: its count, and when it last happened

    def forget(self) -> None:
        """Log each finding again when it next appears."""
        self._known.clear()

    def report(self, findings: Sequence[Finding], values: Mapping[str, Any], status: int, frame: str) -> None:
        """`status` has every bit that was set since the last report."""
        now, findings = time.monotonic(), _one_for_each_code(findings)
        known, self._known = self._known, {}
        for finding in findings:
            if finding.code not in known:
                self._node.get_logger().warning(str(finding))
            count, when = known.get(finding.code, (-1, now))
            going_on = (
                finding.code not in _PASSING or count != finding.count or status & _PASSING[finding.code]
            )
            self._known[finding.code] = finding.count, now if going_on else when
        if not self._outlet.wanted():
            return
        current = [code for code, (_, when) in self._known.items() if now - when < LINGER]
        worst = DiagnosticStatus.ERROR if _ERRORS.intersection(current) else DiagnosticStatus.WARN
        pairs = {**values, "findings": ", ".join(f"{each.code} ({each.count})" for each in findings)}
        pairs.update({finding.code: finding.message for finding in findings})
        entry = DiagnosticStatus(
            level=worst if current else DiagnosticStatus.OK,
            name=self._name,
            message=", ".join(current) or ("OK" if frame else "Waiting for data"),
            hardware_id=frame,
            values=[KeyValue(key=key, value=_text(value)) for key, value in pairs.items()],
        )
        message = DiagnosticArray(status=[entry])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._outlet.send(message)


def describe(covariance: Sequence[float], status: int) -> dict[str, Any]:
    """What a filter's covariance and status say of its health."""
    source = "heading" if status & bits.HEADING_USED else "magnetometer" if status & bits.MAG_USED else "gyro"
    return {
        "sigma_deg": [math.degrees(math.sqrt(max(variance, 0.0))) for variance in covariance[::4]],
        "at_rest": bool(status & bits.REST),
        "yaw_source": source,
        "speed_used": bool(status & bits.SPEED_USED),
        "velocity_used": bool(status & bits.VELOCITY_USED),
    }


def _one_for_each_code(findings: Sequence[Finding]) -> list[Finding]:
    """A code is a key of the status, and several topics may have the same fault."""
    merged: dict[str, Finding] = {}
    for each in findings:
        if other := merged.get(each.code):
            each = Finding(each.code, f"{other.message} {each.message}", other.count + each.count)
        merged[each.code] = each
    return list(merged.values())


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.5g}" if isinstance(value, float) else str(value)
