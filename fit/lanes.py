"""A step and its gradient as vectorised C, which runs sixteen stretches at once.

CasADi differentiates the step and drops what is zero in it. Its own C is scalar, so we print its
instructions ourselves, on GCC's vector types.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import casadi as ca
import numpy as np

from .records import Array
from .tracing import Step

LANES = 16
_PIECE = 400  # instructions in one C function: compilers are slow on long ones
_ARGUMENTS = "const float *restrict i0, " + ", ".join(
    [f"const Lanes *restrict i{k}" for k in range(1, 6)] + [f"Lanes *restrict o{k}" for k in range(2)]
)
_CALLS = {
    ca.OP_EXP: "exp",
    ca.OP_LOG: "log",
    ca.OP_SIN: "sin",
    ca.OP_COS: "cos",
    ca.OP_SQRT: "sqrt",
    ca.OP_FLOOR: "floor",
}
_FORMS = {
    ca.OP_ADD: "{0}+{1}",
    ca.OP_SUB: "{0}-{1}",
    ca.OP_MUL: "{0}*{1}",
    ca.OP_DIV: "{0}/{1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0}*{0}",
    ca.OP_TWICE: "{0}+{0}",
    ca.OP_INV: "1.0f/{0}",
    ca.OP_FABS: "PICK({0}<0,-{0},{0})",
    ca.OP_FMAX: "PICK({0}<{1},{1},{0})",
    ca.OP_FMIN: "PICK({0}<{1},{0},{1})",
    ca.OP_ATAN2: "v_atan2({0},{1})",
    ca.OP_LT: "PICK({0}<{1},ALL(1),ALL(0))",
    ca.OP_LE: "PICK({0}<={1},ALL(1),ALL(0))",
    ca.OP_NOT: "PICK({0}==0,ALL(1),ALL(0))",
    ca.OP_SIGN: "PICK({0}<0,ALL(-1),ALL(1))",
    ca.OP_IF_ELSE_ZERO: "PICK({0}!=0,{1},ALL(0))",
    **{op: f"v_{name}({{0}})" for op, name in _CALLS.items()},
}
_HEADER = f"""
#define LANES {LANES}
typedef float Lanes __attribute__((vector_size(4 * LANES)));
typedef int Mask __attribute__((vector_size(4 * LANES)));
#define ALL(x) ((float)(x) - (Lanes){{0}})
#define PICK(m, a, b) (Lanes)(((m) & (Mask)(a)) | (~(m) & (Mask)(b)))
Lanes v_atan2(Lanes, Lanes), {", ".join(f"v_{name}(Lanes)" for name in _CALLS.values())};
"""
_EACH = "{{ Lanes r; for (int i = 0; i < LANES; i++) r[i] = {}; return r; }}\n"
_MATHS = "#include <math.h>\nLanes v_atan2(Lanes a, Lanes b) " + _EACH.format("atan2f(a[i], b[i])")
_MATHS += "".join(f"Lanes v_{name}(Lanes a) " + _EACH.format(f"{name}f(a[i])") for name in _CALLS.values())


class Runner:
    """A compiled model. The build is kept in `folder`."""

    def __init__(self, model: Step, folder: Path) -> None:
        self.model = model
        self._library = ctypes.CDLL(str(_build(model, folder)))
        self._buffers: dict[str, Array] = {}

    def forward(self, weights: Array, about: Array, tables: Sequence[Array]) -> Array:
        """The outputs (block, output, lane) of LANES stretches, and zeros after each one's end."""
        model, self._lengths = self.model, np.array([len(table) for table in tables])
        self._weights, steps = np.ascontiguousarray(weights, np.float32), int(self._lengths.max())
        self._about = self._buffer("about", model.about.size)
        self._about[:] = about.T
        self._blocks = self._buffer("blocks", steps * model.block.size)
        self._states = self._buffer("states", (steps + 1) * model.inputs[2].numel())
        outs = self._buffer("outs", steps * model.out.size)
        rows = np.array([table.ctypes.data for table in tables])
        self._call(
            "run_forward", rows, self._lengths, self._weights, self._about, self._blocks, self._states, outs
        )
        return outs.reshape(steps, -1, LANES)

    def backward(self, seeds: Array) -> Array:
        """Each lane's gradient (lane, weight) of the last outputs, summed with `seeds` (output, lane)."""
        seed, gradient = (
            self._buffer("seed", len(seeds)),
            self._buffer("gradient", self.model.weights.numel()),
        )
        seed[:], gradient[:] = seeds, 0.0
        self._call(
            "run_backward",
            self._lengths,
            self._weights,
            self._about,
            self._blocks,
            self._states,
            seed,
            gradient,
        )
        return gradient.T.copy()

    def _call(self, name: str, *arrays: Array) -> None:
        steps = ctypes.c_long(self._lengths.max())
        getattr(self._library, name)(steps, *(ctypes.c_void_p(array.ctypes.data) for array in arrays))

    def _buffer(self, name: str, rows: int) -> Array:
        if len(self._buffers.get(name, ())) < rows:
            raw = np.zeros((rows + 1) * LANES, np.float32)
            skip = -raw.ctypes.data % (4 * LANES) // 4
            self._buffers[name] = raw[skip : skip + rows * LANES].reshape(rows, LANES)
        return self._buffers[name][:rows]


def _functions(model: Step) -> list[ca.Function]:
    inputs, state = model.inputs, model.inputs[2]
    seeds = [ca.SX.sym("seed", result.numel()) for result in model.results]
    adjoint = ca.jtimes(
        ca.vertcat(*model.results), ca.vertcat(state, model.weights), ca.vertcat(*seeds), True
    )
    adjoint = ca.densify(adjoint)
    everything = model.resolved([*model.results, adjoint[: state.numel()], adjoint[state.numel() :]])
    return [
        ca.Function(name, [*inputs, *seeds], outputs, {"cse": True, "live_variables": False})
        for name, outputs in (("forward", everything[:2]), ("backward", everything[2:]))
    ]


def _source(function: ca.Function) -> Iterator[str]:
    """C for the function. The backward one adds to its second output."""
    name, count = function.name(), function.n_instructions()
    leaves: dict[int, str] = {}  # inputs and constants, which each piece reads for itself
    steps = []
    for k in range(count):
        op, sources, targets = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if op == ca.OP_CONST:
            leaves[targets[0]] = f"ALL({function.instruction_constant(k)!r})"
        elif op == ca.OP_INPUT:
            leaves[targets[0]] = ("i{}[{}]" if sources[0] else "ALL(i{}[{}])").format(*sources)
        else:
            steps.append((op, sources, targets))
    last_piece = {source: k // _PIECE for k, (_, sources, _) in enumerate(steps) for source in sources}
    slots: dict[int, int] = {}  # where a value waits for a later piece
    free: list[int] = []
    yield f"static Lanes {name}_work[{len(steps) + 1}];"
    pieces = range(-(-len(steps) // _PIECE))
    for piece in pieces:
        yield f"static __attribute__((noinline)) void {name}{piece}({_ARGUMENTS}, Lanes *restrict w) {{"
        made: set[int] = set()
        for op, sources, targets in steps[piece * _PIECE : (piece + 1) * _PIECE]:
            values = [f"v{s}" if s in made else leaves.get(s) or f"w[{slots[s]}]" for s in sources]
            if op == ca.OP_OUTPUT:
                adds = name == "backward" and targets[0] == 1
                yield f"o{targets[0]}[{targets[1]}]{'+=' if adds else '='}{values[0]};"
                continue
            made.add(target := targets[0])
            yield f"Lanes v{target}={_FORMS[op].format(*values)};"
            if last_piece[target] > piece:
                slots[target] = free.pop() if free else len(slots)
                yield f"w[{slots[target]}]=v{target};"
        free += [slots.pop(value) for value in list(slots) if last_piece[value] == piece]
        yield "}"
    calls = "".join(f"{name}{piece}(i0,i1,i2,i3,i4,i5,o0,o1,{name}_work);" for piece in pieces)
    yield f"static void {name}({_ARGUMENTS}) {{{calls}}}"


def _build(model: Step, folder: Path) -> Path:
    sizes = f"enum {{STATE={model.inputs[2].numel()}, BLOCK={model.block.size}, OUT={model.out.size}}};"
    lines = [line for function in _functions(model) for line in _source(function)]
    source = "\n".join([_HEADER, sizes, *lines, Path(__file__).with_suffix(".c").read_text()])
    library = folder / f"{hashlib.sha256(source.encode()).hexdigest()[:16]}.so"
    if not library.exists():
        folder.mkdir(parents=True, exist_ok=True)
        stem = folder / f"draft-{os.getpid()}"
        compile_ = ["gcc", "-march=native", "-fPIC", "-Wno-psabi", "-xc", "-"]
        subprocess.run(
            [*compile_, "-O3", "-ffast-math", "-c", "-o", f"{stem}.o"],
            input=(_HEADER + _MATHS).encode(),
            check=True,
        )
        flags = [
            "-O1",
            "-fexpensive-optimizations",
            "-ffp-contract=fast",
            "-xnone",
            f"{stem}.o",
            "-shared",
            "-lm",
        ]
        subprocess.run([*compile_, *flags, "-o", stem], input=source.encode(), check=True)
        stem.rename(library)
    return library
