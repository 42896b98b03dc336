"""What the translator knows of the core: its modules, and the constants, classes and functions in them."""

import ast
import io
import math
import re
import tokenize
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# A type is one of these, or the name of a class's C struct.
FLOAT, INT, BOOL, FLOATS, NONE = "float", "int", "bool", "Floats", "None"
SCALARS = (BOOL, INT, FLOAT)  # each converts to those after it
_NARROW = "narrow table"  # a kind of FLOATS that only declarations know of

MATH = ("sqrt", "sin", "cos", "atan2", "exp", "log")  # few, because freestanding C has no library

# Fine in Python, but taken in C, in C++ (which reads the header) or by a compiler's own macros.
_RESERVED = re.compile(
    "auto|bool|case|catch|char|const|default|delete|do|double|enum|explicit|export|extern|fabs|false|float"
    "|friend|goto|inline|int|linux|long|mutable|namespace|new|operator|private|protected|public|register"
    "|restrict|short|signed|sizeof|static|struct|switch|template|this|throw|true|typedef|union|unix"
    "|unsigned|using|virtual|void|volatile|xor|exp|log|(sqrt|sin|cos|atan2|fabs|exp|log)f"
    "|(real|int)_(min|max|abs|div|mod|clear|exp|log|bits|power_of_two|widen)"
)


class TranslationError(Exception):
    """Python that is outside the core's subset. The message starts with the file and the line."""


def c_identifier(name: str) -> str:
    return f"{name}_" if _RESERVED.fullmatch(name) else name


def c_declaration(kind: str, name: str, written: bool = True) -> str:
    """Declares a variable, an argument or a function. Arrays and objects are held by pointer."""
    prefixes = {
        FLOAT: "attitude_real ",
        INT: "int32_t ",
        BOOL: "bool ",
        FLOATS: "attitude_real *" if written else "const attitude_real *",
        _NARROW: "const int16_t *",
        NONE: "void ",
    }
    return prefixes.get(kind, f"{kind} *") + name


@dataclass
class Constant:
    module: "Module"
    node: ast.Assign
    c_name: str
    public: bool
    value: bool | int | float


@dataclass
class Table:
    module: "Module"
    node: ast.Assign
    c_name: str
    values: list[float]
    used: bool = False  # compilers warn of one that is not
    narrow: bool = False  # it has 16 bits a number


@dataclass
class Function:
    module: "Module"
    node: ast.FunctionDef
    c_name: str
    public: bool
    arguments: dict[str, str]  # name -> type, with `self` first in a method
    result: str
    body: list[str] | None = None  # lines of C, once translated
    changes_state: bool = False  # it writes a field or an array, itself or through a call
    written: set[str] = field(default_factory=set)  # its arguments and variables whose arrays it may write
    narrow: set[str] = field(default_factory=set)  # its arguments that are narrow tables
    # Each array that it passes on: to which function, as which argument, and by what expression.
    passes: list[tuple["Function", str, ast.expr]] = field(default_factory=list, repr=False, compare=False)

    @property
    def signature(self) -> str:
        arguments = ", ".join(
            c_declaration(_NARROW if name in self.narrow else kind, c_identifier(name), name in self.written)
            for name, kind in self.arguments.items()
        )
        declaration = c_declaration(self.result, f"{self.c_name}({arguments or 'void'})")
        return declaration if self.public else f"static {declaration}"


@dataclass
class Field:
    node: ast.AnnAssign
    type: str
    length: int = 0  # of an array


@dataclass
class Struct:
    module: "Module"
    node: ast.ClassDef
    c_name: str
    fields: dict[str, Field] = field(default_factory=dict)
    methods: dict[str, Function] = field(default_factory=dict)
    # What every read of a field gives, in a build that never changes it. "aid.weight" is a field of a field.
    fixed: dict[str, float] = field(default_factory=dict)


class Module:
    """One source file, and what each of its global names means."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = path.read_text(encoding="utf-8")
        try:
            self.tree = ast.parse(text, str(path))
        except SyntaxError as error:
            raise TranslationError(f"{path}:{error.lineno}: {error.msg}") from None
        self.lines = text.split("\n")
        self.names: dict[str, Constant | Table | Function | Struct] = {}
        self._comments = {
            token.start[0]: token.string
            for token in tokenize.generate_tokens(io.StringIO(text).readline)
            if token.type == tokenize.COMMENT and not re.match(r"# (noqa|type:|fmt:)", token.string)
        }

    def defined_names(self) -> set[str]:
        """The global names that it makes itself, rather than imports."""
        names = set()
        for node in self.tree.body:
            match node:
                case ast.Assign([ast.Name(name)]) | ast.FunctionDef(name) | ast.ClassDef(name):
                    names.add(name)
        return names

    def error(self, node: ast.stmt | ast.expr | ast.arg, message: str) -> TranslationError:
        return TranslationError(f"{self.path}:{node.lineno}: {message}")

    def unsupported(self, node: ast.stmt | ast.expr) -> TranslationError:
        return self.error(node, f"`{ast.unparse(node).splitlines()[0]}` is outside the core's subset")

    def evaluate(self, node: ast.expr) -> Any:
        """The value of an expression of constants, as Python computes it; None for any other expression."""
        known: dict[str, Any] = {name: getattr(math, name) for name in MATH}
        known |= {function.__name__: function for function in (abs, min, max, float, int)}
        known |= {name: item.value for name, item in self.names.items() if isinstance(item, Constant)}
        for part in ast.walk(node):
            if isinstance(part, ast.Attribute) or (isinstance(part, ast.Name) and part.id not in known):
                return None
        try:
            return eval(compile(ast.Expression(node), self.path, "eval"), {"__builtins__": known})
        except (ArithmeticError, TypeError, ValueError) as error:
            raise self.error(node, str(error)) from None

    def comments_above(self, node: ast.stmt) -> list[str]:
        """The comments that stand above a statement, and any blank line among or before them."""
        first = node.lineno - 1
        while first > 0 and self.lines[first - 1].strip()[:1] in ("", "#"):
            first -= 1
        lines: list[str] = []
        for number in range(first + 1, node.lineno):
            if number in self._comments:
                lines += c_comment(self._comments[number][1:].strip() or " ")
            elif lines[-1:] != [""]:
                lines.append("")
        return lines

    def comment_beside(self, node: ast.stmt) -> str:
        """The comments on a statement's own lines; for a compound statement, on its first line."""
        last = node.lineno if hasattr(node, "body") else node.end_lineno or node.lineno
        found = [self._comments[n][1:].strip() for n in range(node.lineno, last + 1) if n in self._comments]
        return "".join(f"  {line}" for line in c_comment("; ".join(found)))


def c_comment(text: str | None) -> list[str]:
    # A backslash at the end would turn the next line of code into comment.
    return [f"// {line}".rstrip(" \\") for line in (text or "").splitlines()]


def without_docstring(body: list[ast.stmt]) -> list[ast.stmt]:
    match body:
        case [ast.Expr(ast.Constant(str())), *rest]:
            return rest
    return body
