import pytest

from attitude_ros.estimation.findings import Diagnosis, Finding, Request


@pytest.mark.parametrize(
    ("words", "cure", "command"),
    [
        ("--gyro-unit mrad/s a.csv", {"gyro_unit": "deg/s"}, "a.csv --gyro-unit=deg/s"),
        ("--velocity-ned a.csv", {"velocity_ned": False}, "a.csv --no-velocity-ned"),
        ("--no-velocity-ned a.csv", {"velocity_ned": True}, "a.csv --velocity-ned"),
        ("--no-mag -- -a.csv", {"gyro_counts": 131.0}, "--no-mag --gyro-counts=131 -- -a.csv"),
    ],
)
def test_a_cure_replaces_its_own_flag_and_keeps_the_rest_of_the_command(words, cure, command):
    diagnosis = Diagnosis([Finding("axes", "Seen.", cure=cure)], request=Request(["check", *words.split()]))
    assert diagnosis.command == f"attitude check {command}"


def test_a_message_is_what_was_seen_then_the_cure_and_then_the_advice():
    finding = Finding("gyro_unit", "Seen.", cure={"gyro_counts": 131.0, "gyro_unit": "rad/s"}, advice="Look.")
    assert finding.message == "Seen. Set gyro_unit:=rad/s. Add --gyro-counts=131. Look."
