"""Run an emulated Pico with a motionless MPU-9250 until Ctrl-C, and print the name of its port."""

import signal
from contextlib import suppress

from test.rigs.chips import Ak8963, Bus, Mpu

from . import Pico

with Pico(Bus(Mpu(0x71), Ak8963())) as pico, suppress(KeyboardInterrupt):
    print(pico.port, flush=True)
    signal.pause()
