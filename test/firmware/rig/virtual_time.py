"""Stands in for `time` on MicroPython's unix port: a board's 30-bit ticks, passing only when spent."""

PERIOD = 1 << 30

micros = 0  # since the test began
offset = 0  # the ticks' value at that time
alarms = []


def seconds():
    return micros * 1e-6


def at(when, action):
    """Call `action` once this many seconds have passed since the test began."""
    alarms.append((when * 1e6, action))
    alarms.sort(key=lambda alarm: alarm[0])


def sleep_us(duration):
    global micros
    micros += int(duration)
    while alarms and alarms[0][0] <= micros:
        alarms.pop(0)[1]()


def sleep_ms(duration):
    sleep_us(1000 * duration)


def ticks_us():
    sleep_us(5)
    return (micros + offset) % PERIOD


def ticks_ms():
    return (micros // 1000 + offset) % PERIOD


def ticks_add(ticks, delta):
    assert -PERIOD // 2 < delta < PERIOD // 2
    return (ticks + delta) % PERIOD


def ticks_diff(end, start):
    return (end - start + PERIOD // 2) % PERIOD - PERIOD // 2
