"""attitude_node with what other middleware says of each message. The transport stays the installed one.

The wheels have only Fast DDS. The facts are from the sources of rmw_cyclonedds, rmw_zenoh and rclpy.
"""

import signal
import time

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.publisher import Publisher

from attitude_ros.ros import main, polling


def _stall(*_):
    """SIGUSR1 holds the node's own thread until SIGUSR2, while DDS goes on receiving."""
    released = []
    signal.signal(signal.SIGUSR2, lambda *_: released.append(True))
    print("stalled", flush=True)
    while not released:
        time.sleep(0.01)


def _run(change):
    signal.signal(signal.SIGUSR1, _stall)
    create = polling.Inlet.__init__

    def create_and_wrap(self, *arguments, **options):
        create(self, *arguments, **options)
        take = self.take
        self.take = lambda: (taken := take()) and (taken[0], change(taken[1]))

    polling.Inlet.__init__ = create_and_wrap
    return main.attitude_node()


def unchanged():
    return _run(lambda info: info)


def cyclone():
    """From Jazzy on: received when it is taken, and not numbered."""
    unnumbered = {"publication_sequence_number": None, "reception_sequence_number": None}
    return _run(lambda info: info | unnumbered | {"received_timestamp": time.time_ns()})


def cyclone_on_humble():
    return _run(lambda info: {"source_timestamp": info["source_timestamp"], "received_timestamp": 0})


def cyclone_with_the_senders_clock_ahead():
    return _run(lambda info: {"source_timestamp": info["source_timestamp"] + 10**10, "received_timestamp": 0})


def zenoh():
    """Its early releases give Zenoh's own time, in units of 2⁻³² s."""
    return _run(lambda info: info | {"received_timestamp": int(info["received_timestamp"] * 2**32 / 1e9)})


def refusing():
    """It refuses the third message on imu/data, with the error that a starved Fast DDS gives."""
    publish, numbers = Publisher.publish, iter(range(1, 10**9))

    def publish_or_refuse(self, message):
        if self.topic_name == "/imu/data" and next(numbers) == 3:
            raise rclpy_implementation.RCLError("Failed to publish: cannot publish data")
        publish(self, message)

    Publisher.publish = publish_or_refuse
    return main.attitude_node()
