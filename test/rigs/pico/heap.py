"""Runs the firmware in a heap of a chosen size."""

from attitude_ros.link.repl import BoardError, Repl

_PROGRAM = """
from attitude_ros.imu import Imu
import io
imu, count = Imu(stream=True, keep_biases=True), 0
imu._fusion.stream.port._output = io.BytesIO(64)  # frames would confuse the prompt
while count < 50:  # through the first correction
    count += imu.update()
    imu._fusion.stream.port._output.seek(0)
"""


def leave_heap(repl: Repl, size: int) -> None:
    """From the next soft reset on, boot.py holds all the rest."""
    repl.restart()  # the last program may have left no room to write a file
    repl.write("boot.py", f"import gc\ngc.collect()\nheld = bytearray(gc.mem_free() - {size})\n".encode())
    repl.restart()


def engine_in_heap(repl: Repl, size: int) -> str:
    """The filter that streams and keeps its biases in so many bytes: "native", "Python", or "" for none."""
    leave_heap(repl, size)
    try:
        repl.run(_PROGRAM)
        return str(repl.evaluate("imu.describe()").split()[-2])
    except BoardError as error:
        if "MemoryError" not in str(error):
            raise
        return ""
