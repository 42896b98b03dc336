"""A two-wheeled robot that balances, and streams its attitude to ROS. docs/balancing.md goes with it.

The loop works in whole numbers. MicroPython keeps each float on its heap, and collecting those would stop
a Pico for longer than a balancing robot can wait.
"""

from array import array
from time import sleep_ms, ticks_diff, ticks_us

from attitude_ros.imu import Imu
from machine import PWM, Pin

# For each wheel: the H-bridge's forward and backward inputs, and the encoder's A and B.
LEFT_PINS = (6, 7, 10, 11)
RIGHT_PINS = (8, 9, 12, 13)
EDGE_UM = 350  # µm that a wheel rolls from one edge of its encoder's A to the next
TRACK = 0.15  # m between the wheels

# Thousandths of full power, for 1 rad of lean, 1 rad/s of pitch rate, 1 m/s of speed and 1 m from its place.
PITCH_GAIN = 3600
RATE_GAIN = 450
SPEED_GAIN = 1500
DISTANCE_GAIN = 300
UPRIGHT = 0  # mrad of pitch at which the robot is in balance
FALLEN = 500  # mrad from that, beyond which the motors stop
ODOMETRY_US = 20_000  # between measurements of the wheels
SILENCE_US = 50_000  # without a sample, after which the motors stop
YAW_RATE_UNIT = 0.001 / TRACK  # rad/s, for 1 mm/s by which the right wheel is faster


class Wheel:
    def __init__(self, forward: int, backward: int, a: int, b: int) -> None:
        self.speed = 0  # mm/s
        self._edges = self._measured = 0
        self._forward = PWM(Pin(forward), freq=20_000, duty_u16=0)
        self._backward = PWM(Pin(backward), freq=20_000, duty_u16=0)
        self._b = Pin(b, Pin.IN, Pin.PULL_UP)
        Pin(a, Pin.IN, Pin.PULL_UP).irq(self._count, Pin.IRQ_RISING | Pin.IRQ_FALLING, hard=True)

    def drive(self, power: int) -> None:
        """From -1000, which is full power backward, to 1000."""
        duty = 65 * min(abs(power), 1000)
        self._forward.duty_u16(duty if power > 0 else 0)
        self._backward.duty_u16(duty if power < 0 else 0)

    def measure(self, elapsed_us: int) -> None:
        edges = self._edges
        self.speed = (edges - self._measured) * EDGE_UM * 1000 // elapsed_us
        self._measured = edges

    def _count(self, a: Pin) -> None:
        self._edges += 1 if a.value() != self._b.value() else -1


class Balancer:
    def __init__(self) -> None:
        self.imu = Imu(stream=True, rate=200, motion="wheeled", keep_biases=True)
        self.left, self.right = Wheel(*LEFT_PINS), Wheel(*RIGHT_PINS)
        self._state = array("i", [0] * 6)  # roll, pitch and yaw in mrad, and their rates in mrad/s
        self._sampled = self._measured = ticks_us()
        self._distance = 0  # µm from where it was stood up

    def step(self) -> None:
        if self.imu.update():
            self._sampled = ticks_us()
            self._measure_wheels()
            self._balance()
        elif ticks_diff(ticks_us(), self._sampled) < SILENCE_US:
            sleep_ms(1)
        else:
            self.drive(0)

    def drive(self, power: int) -> None:
        self.left.drive(power)
        self.right.drive(power)

    def _measure_wheels(self) -> None:
        elapsed = ticks_diff(self._sampled, self._measured)
        if not 0 <= elapsed < ODOMETRY_US:
            self._measured = self._sampled
            self.left.measure(elapsed)
            self.right.measure(elapsed)
            self._distance += (self.left.speed + self.right.speed) * elapsed // 2000
            self.imu.update_speed(self.left.speed + self.right.speed, unit=0.0005)
            self.imu.update_yaw_rate(self.right.speed - self.left.speed, unit=YAW_RATE_UNIT)

    def _balance(self) -> None:
        self.imu.read_into(self._state)
        lean, rate = self._state[1] - UPRIGHT, self._state[4]  # positive is forward
        if abs(lean) < FALLEN:
            power = PITCH_GAIN * lean + RATE_GAIN * rate
            power += SPEED_GAIN * (self.left.speed + self.right.speed) // 2
            power += DISTANCE_GAIN * (self._distance // 1000)
            self.drive(power // 1000)
        else:
            self._distance = 0
            self.drive(0)
            self.imu.save_biases()  # a write stalls the board, which does no harm while it lies down


if __name__ == "__main__":
    robot = Balancer()
    try:
        while True:
            robot.step()
    finally:
        robot.drive(0)
