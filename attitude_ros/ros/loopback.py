"""Keeps a demo's or a test's DDS traffic on this machine, away from any robot on the network."""

import ctypes
import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# From linux/sched.h, linux/sockios.h and linux/if.h.
_CLONE_NEWNET = 0x40000000
_SIOCSIFFLAGS = 0x8914
_IFF_UP = 1

# Domains above 101 use ports that Linux also hands out at random, and robots favour the low ones.
_DOMAINS = range(50, 102)
# Each of these can name peers on other machines.
_PEER_VARIABLES = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)


@contextmanager
def loopback_only() -> Iterator[bool]:
    """Confine the DDS participants that this thread and its children create inside the block.

    Discovery is limited to localhost and moved to a domain of its own. Where the system allows it, the
    thread also enters a new network namespace; the value yielded says whether it did.
    """
    before = dict(os.environ)
    for name in _PEER_VARIABLES:
        os.environ.pop(name, None)
    if os.environ.get("RMW_IMPLEMENTATION") == "rmw_zenoh_cpp":
        del os.environ["RMW_IMPLEMENTATION"]  # it needs its router, which is outside; the default DDS serves
    os.environ["ROS_DOMAIN_ID"] = str(_DOMAINS[os.getpid() % len(_DOMAINS)])
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    try:
        with _network_namespace() as entered:
            yield entered
    finally:
        os.environ.clear()
        os.environ.update(before)


def user_namespace_prefix() -> list[str]:
    """The words before a command that let an ordinary user make network namespaces, if that is possible."""
    if os.geteuid() == 0 or not shutil.which("unshare"):
        return []
    prefix = ["unshare", "--map-root-user"]
    return prefix if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0 else []


@contextmanager
def _network_namespace() -> Iterator[bool]:
    if sys.platform != "linux":
        yield False
        return
    libc = ctypes.CDLL(None)
    with open("/proc/thread-self/ns/net", "rb") as home:
        if libc.unshare(_CLONE_NEWNET) != 0:
            yield False
            return
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
                fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
            yield True
        finally:
            # Inside a user namespace there is no way back, and the thread stays confined.
            libc.setns(home.fileno(), _CLONE_NEWNET)
