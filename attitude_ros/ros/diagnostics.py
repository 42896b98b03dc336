"""Findings in the log, once each; and the node's health on /diagnostics."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ..core import status as bits
from ..estimation.findings import CAUSES, Finding
from ..estimation.findings.finding import one_for_each_code
from .outputs import Outlet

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
        now, findings = time.monotonic(), one_for_each_code(findings)
        known, self._known = self._known, {}
        for finding in findings:
            if finding.code not in known:
                self._node.get_logger().warning(str(finding))
            count, when = known.get(finding.code, (-1, now))
            bit = CAUSES[finding.code].passing
            going_on = bit is None or count != finding.count or status & bit
            self._known[finding.code] = finding.count, now if going_on else when
        if not self._outlet.wanted():
            return
        current = [code for code, (_, when) in self._known.items() if now - when < LINGER]
        fatal = any(CAUSES[code].fatal for code in current)
        worst = DiagnosticStatus.ERROR if fatal else DiagnosticStatus.WARN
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
    sources = {bits.HEADING_USED: "heading", bits.COURSE_USED: "gnss", bits.MAG_USED: "magnetometer"}
    return {
        "sigma_deg": [math.degrees(math.sqrt(max(variance, 0.0))) for variance in covariance[::4]],
        "at_rest": bool(status & bits.REST),
        "north_known": bool(status & bits.NORTH_KNOWN),
        "yaw_source": next((name for bit, name in sources.items() if status & bit), "gyro"),
        "speed_used": bool(status & bits.SPEED_USED),
        "velocity_used": bool(status & bits.VELOCITY_USED),
    }


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.5g}" if isinstance(value, float) else str(value)
