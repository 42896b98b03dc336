"""An emulated Raspberry Pi Pico that runs real MicroPython, with models of IMU chips on its I2C bus.

    with Pico(Bus(Mpu())) as pico:
        subprocess.run(["attitude", "flash", "--port", pico.port])

`make rigs` builds it. `python -m test.rigs.pico` runs one until Ctrl-C.
"""

from .board import RIGS, Pico

__all__ = ["RIGS", "Pico"]
