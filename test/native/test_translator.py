"""Small programs mean in C what they mean in Python, or are refused."""

import ctypes
import itertools
import math
import random
import textwrap

import pytest

from attitude_ros.core.maths.floats import Floats, zeros
from attitude_ros.native.translator import TranslationError, translate
from test.rigs.exported_c import STRICT, run

INTS = [-7, -4, -1, 0, 1, 2, 5]
REALS = [-2.5, -0.0, 0.75, 3.0, math.inf, math.nan]


@pytest.fixture
def translated(tmp_path):
    def translated(source, **options):
        (tmp_path / "sample.py").write_text(textwrap.dedent(source), encoding="utf-8")
        return translate(core=tmp_path, **options)

    return translated


@pytest.fixture
def compiled(translated, tmp_path):
    def compiled(source, flags=STRICT, **options):
        translated(source, **options).write(tmp_path)
        library = tmp_path / "sample.so"
        run(
            "cc", "-std=c99", *flags, "-shared", "-fPIC", tmp_path / "attitude_filter.c", "-lm", "-o", library
        )
        return ctypes.CDLL(str(library))

    return compiled


def assert_same_in_both(library, source, names):
    """Each function is f(i: int, j: int, x: float, y: float) -> float."""
    namespace = {"Floats": Floats, "zeros": zeros, **vars(math)}
    exec(textwrap.dedent(source), namespace)
    for name in names:
        in_c = getattr(library, f"attitude_{name}")
        in_c.argtypes, in_c.restype = [ctypes.c_int32] * 2 + [ctypes.c_double] * 2, ctypes.c_double
        for arguments in itertools.product(INTS, INTS, REALS, REALS):
            got, expected = in_c(*arguments), namespace[name](*arguments)
            assert got == expected or (math.isnan(got) and math.isnan(expected)), (name, arguments)


def function(body, name="f"):
    lines = textwrap.indent(textwrap.dedent(body).strip(), "    ")
    return f"def {name}(i: int, j: int, x: float, y: float) -> float:\n{lines}\n"


BODIES = {
    "division of ints is true division": "return i / 2",
    "floor division rounds down": "return i // j if j else 0",
    "a remainder has the divisor's sign": "return i % j if j else 0",
    "so do their augmented forms": "i //= 2\nj %= -3\nreturn 10 * i + j",
    "int() rounds towards zero": "return int(0.75 * i)",
    "min and max keep their first argument against NaN": "return min(x, y) + 10.0 * max(y, i)",
    "abs suits its type": "return abs(i) // 2 + abs(x)",
    "comparisons chain": "return i < j <= 2 != x",
    "bitwise operators bind tighter than comparisons": "return i & 3 == j | 1",
    "not binds looser than comparisons": "return not i == j",
    "a number is true unless it is zero": "return 1 if x and not i * j or j & 2 else 2",
    "two signs are no decrement": "return - -i - -j",
    "an augmented value is one operand": "x -= y - 1.0\nx *= i + j\nreturn x",
    "a swap swaps": "x, y = y, x\ni, j = j, i + j\nreturn x - 2.0 * y + i * j",
    "a range's end is worked out once": "for k in range(i):\n    i -= 1\n    j += k\nreturn 100 * i + j",
    "a range may count down": "for k in range(i, j, -2):\n    x += k\nreturn x",
    "a variable outlives its block": "if i > j:\n    z = x\nelif i:\n    z = y\nelse:\n    z = 1\nreturn z",
    "loops break and continue": """
        while i < 6:
            i += 1
            if i == j:
                continue
            if i == 2 * j:
                break
            x += i
        return x""",
    "C's keywords are free as names": "double, long, fabs = x, i, y\nreturn double + long + abs(fabs)",
    "the maths is the C library's": "return atan2(sin(i), cos(j)) + sqrt(abs(x))",
    "exp and log are too": "return exp(min(x, 9.0)) + log(1 + abs(i) + abs(y))",
}


@pytest.mark.parametrize("fact", BODIES)
def test_c_follows_python(compiled, fact):
    source = function(BODIES[fact])
    assert_same_in_both(compiled(source), source, ["f"])


def random_expression(pick, kind, depth):
    forms = {
        "I": ["I + I", "I - I", "I * I", "-I", "~I", "I // 3", "I % -4", "I & I", "I | I", "I ^ I", "I >> 1",
              "abs(I)", "min(I, I)", "I if B else I", "B + I"],
        "F": ["F + F", "F - F", "F * F", "F - I", "I * F", "I / 4", "F / 3", "-F", "abs(F)", "max(F, F)",
              "min(I, F)", "F if B else I * 0.5", "float(I)"],
        "B": ["I < I", "F >= F", "I == F", "I < F < I", "not B", "not I", "B and B", "B or B",
              "B != B", "B & B"],
    }  # fmt: skip
    if depth == 0:
        return pick({"I": ["i", "j", "3"], "F": ["x", "y", "0.5"], "B": ["(i > 0)", "(x < y)"]}[kind])
    parts = [
        random_expression(pick, c, pick([0, depth - 1, depth - 1])) if c in forms else c
        for c in pick(forms[kind])
    ]
    return f"({''.join(parts)})"


def test_random_expressions_mean_the_same_in_c(compiled):
    pick = random.Random(0).choice
    names = [f"f{number}" for number in range(150)]
    source = "".join(function(f"return {random_expression(pick, pick('IFB'), 3)}", name) for name in names)
    assert_same_in_both(compiled(source, flags=["-Werror=parentheses"]), source, names)


def test_objects_nest_by_value_and_variables_alias_them(compiled):
    library = compiled("""
        from .floats import Floats, zeros

        class Pair:
            def __init__(self, first: float) -> None:
                self.v: Floats = zeros(2)
                self.v[0] = first

            def swap(self) -> None:
                v = self.v
                v[0], v[1] = v[1], v[0]

        class Two:
            def __init__(self) -> None:
                self.a: Pair = Pair(1.0)
                self.b: Pair = Pair(2.0)
                chosen = self.a
                v = chosen.v
                chosen = self.b
                chosen.swap()
                v[1] += 7.0
    """)
    memory = (ctypes.c_double * 4)(9, 9, 9, 9)
    library.attitude_two_init(memory)
    assert list(memory) == [1, 7, 0, 2]


def test_single_precision_never_computes_in_double(compiled):
    source = "TENTH = 0.1\n" + function("return sqrt(abs(x)) * TENTH + 0.2 * i + i / 3 + min(y, 1)")
    in_c = compiled(source, flags=[*STRICT, "-Wconversion"], real="float").attitude_f
    in_c.argtypes, in_c.restype = [ctypes.c_int32] * 2 + [ctypes.c_float] * 2, ctypes.c_float
    assert in_c(3, 0, -4.0, 5.0) == pytest.approx(2.8, rel=1e-6)


def test_docstrings_and_comments_are_kept(translated):
    header, source = translated('''
        # The reason.
        LIMIT = 2.0  # rad/s

        def clip(rate: float) -> float:
            """Within the limit."""
            # A path such as C:\\
            return min(rate, LIMIT)  # from above
    ''')
    assert "// Within the limit.\nATTITUDE_API attitude_real attitude_clip(attitude_real rate);" in header
    assert "// The reason.\n#define ATTITUDE_LIMIT 2.0  // rad/s\n" in source
    assert "    // A path such as C:\n    return real_min(rate, ATTITUDE_LIMIT);  // from above\n" in source


CLASS = """\
class A:
    def __init__(self) -> None:
        self.n: int = 0
        self.v: Floats = zeros(3)
    def next(self) -> int:
        self.n += 1
        return self.n
    def f(self, i: int, x: float, w: Floats) -> None:
        """

TABLE = """\
T = table((1.0, 2.0))
def clear(w: Floats) -> None:
    v = w
    v[0] = 0.0
def f(x: float, w: Floats) -> None:
    """

# The last line of each is the one at fault.
REFUSED = {
    CLASS + "x = x**2": "outside the core's subset",
    CLASS + "print(x)": "outside the core's subset",
    CLASS + "y = [x]": "outside the core's subset",
    CLASS + "x = 'text'": "outside the core's subset",
    CLASS + "for y in w: pass": "outside the core's subset",
    CLASS + "x = w[1:]": "outside the core's subset",
    CLASS + "x = w[-1]": "no negative ones",
    CLASS + "x = w[-i]": "no negative ones",
    CLASS + "x = w[x]": "is float, where int is needed",
    CLASS + "x = x // 2": "is float, where int is needed",
    CLASS + "i /= 2": "is float, where int is needed",
    CLASS + "y = 0; y += x": "is float, where int is needed",
    CLASS + "i = i or 3": "is int, where bool is needed",
    CLASS + "x = w + 1": "where a number is needed",
    CLASS + "i = 1 << 20 | 4294967296": "does not fit in 32 bits",
    CLASS + "x = 1e-60": "does not fit in a C float",
    CLASS + "self.m = 1": "not a field",
    CLASS + "self.v = w": "cannot be replaced",
    CLASS + "self.n: int = 1": "in __init__ alone",
    CLASS + "i = self.n + self.next()": "statement of its own",
    CLASS + "self.n += self.next()": "statement of its own",
    CLASS + "w[self.n] = self.next()": "statement of its own",
    CLASS + "self.next(1)": "takes 0 arguments",
    CLASS + "for k in range(3): k += 1": "loop's counter",
    CLASS + "for k in range(3): pass\n        i = k": "has a value here",
    CLASS + "for i in range(3): pass": "its own name",
    CLASS + "for k in range(0, 9, i): pass": "must be a constant",
    "import os": "outside the core's subset",
    "from math import tan": "cannot import tan",
    "from .absent import X": "cannot import X",
    "NAME = 'text'": "must be a number",
    "X = 1\nX = 2": "is taken",
    "class A(object): pass": "outside the core's subset",
    "class A:\n    n = 0": "only methods",
    "class A:\n    def __init__(self, n: int) -> None:\n        self.v: Floats = zeros(n)": "constant length",
    "def f(x) -> None: pass": "needs a type",
    "def f(x: str) -> None: pass": "str is not",
    "def f(x: float = 1.0) -> None: pass": "no default",
    "def f(w: Floats) -> Floats: return w": "declared to return",
    "def f() -> None: f()": "calls itself",
    "from ..outside import X": "cannot import X",
    "T = table()": "at least one number",
    "T = table(1.0, 2.0)": "tuples of constant numbers",
    TABLE + "x = T[2]": "only 2 numbers",
    TABLE + "T[0] = x": "T is a table",
    TABLE + "T[0] += x": "T is a table",
    TABLE + "clear(T)": "T is a table",
    TABLE + "w = T; clear(w)": "T is a table",
    TABLE + "v = w; w = T; v[0] = x": "T is a table",
    TABLE + "w = table((1.0,))": "outside the core's subset",
    "def f(:": "",
}


@pytest.mark.parametrize("source", REFUSED, ids=lambda source: source.splitlines()[-1].strip())
def test_what_is_outside_the_subset_is_an_error_with_file_and_line(translated, source):
    line = len(source.splitlines())
    with pytest.raises(TranslationError, match=rf"sample\.py:{line}: .*{REFUSED[source]}"):
        translated(source, real="float")
