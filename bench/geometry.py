"""The geometry library against SciPy on a million rotations. Run: python -m bench.geometry"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import scipy
from scipy.spatial.transform import Rotation

from attitude_ros import geometry


def best_times(calls: list[Callable[[], object]], repeats: int) -> list[float]:
    """The least CPU time of each call, in ms. They take turns, so that a busy spell slows all alike."""
    best = [np.inf] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            start = time.process_time()
            call()
            best[i] = min(best[i], 1e3 * (time.process_time() - start))
    return best


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000, help="rotations in each call")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each call, of which the best counts")
    args = parser.parse_args()

    p, q = geometry.random_quat((2, args.count), seed=1)
    dcm, angles = geometry.dcm_from_quat(q), geometry.euler_from_quat(q, "sxyz")
    p_xyzw, q_xyzw = (np.ascontiguousarray(geometry.xyzw_from_wxyz(wxyz)) for wxyz in (p, q))
    held_p, held_q = Rotation.from_quat(p_xyzw), Rotation.from_quat(q_xyzw)
    # Ours; SciPy from array to array, as ours is; and SciPy with its quaternions held in Rotation objects.
    cases: dict[str, list[Callable[[], object]]] = {
        "quaternion → DCM": [
            lambda: geometry.dcm_from_quat(q),
            lambda: Rotation.from_quat(q_xyzw).as_matrix(),
            held_q.as_matrix,
        ],
        "DCM → quaternion": [
            lambda: geometry.quat_from_dcm(dcm),
            lambda: Rotation.from_matrix(dcm).as_quat(),
            lambda: Rotation.from_matrix(dcm),
        ],
        "quaternion → Euler": [
            lambda: geometry.euler_from_quat(q, "sxyz"),
            lambda: Rotation.from_quat(q_xyzw).as_euler("xyz"),
            lambda: held_q.as_euler("xyz"),
        ],
        "Euler → quaternion": [
            lambda: geometry.quat_from_euler(angles, "sxyz"),
            lambda: Rotation.from_euler("xyz", angles).as_quat(),
            lambda: Rotation.from_euler("xyz", angles),
        ],
        "composition": [
            lambda: geometry.quat_multiply(p, q),
            lambda: (Rotation.from_quat(p_xyzw) * Rotation.from_quat(q_xyzw)).as_quat(),
            lambda: held_p * held_q,
        ],
    }

    print(f"{args.count:,} rotations, CPU ms; numpy {np.__version__}, SciPy {scipy.__version__}")
    print(f"{'':20}{'geometry':>10}{'SciPy, arrays':>15}{'SciPy, objects':>16}")
    slower = []
    for name, calls in cases.items():
        ours, arrays, objects = best_times(calls, args.repeats)
        print(f"{name:20}{ours:10.1f}{arrays:15.1f}{objects:16.1f}")
        if ours > arrays:
            slower.append(name)
    print(f"Slower than SciPy: {', '.join(slower)}" if slower else "At least as fast as SciPy throughout.")
    return 1 if slower else 0


if __name__ == "__main__":
    raise SystemExit(main())
