"""Translates expressions, with Python's meaning wherever C's differs."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import permutations

from .declarations import Program
from .model import BOOL, FLOAT, FLOATS, INT, MATH, SCALARS, Constant, Function, Module, Table, c_identifier
from .writes import Writes

# How tightly C's operators bind. The bitwise ones share a level, as they always get parentheses.
CHOICE, OR, AND, COMPARISON, BITWISE, SUM, PRODUCT, UNARY, ATOM = range(9)

OPERATORS: dict[type[ast.operator], tuple[str, int]] = {
    ast.Add: ("+", SUM),
    ast.Sub: ("-", SUM),
    ast.Mult: ("*", PRODUCT),
    ast.Div: ("/", PRODUCT),
    ast.BitAnd: ("&", BITWISE),
    ast.BitOr: ("|", BITWISE),
    ast.BitXor: ("^", BITWISE),
    ast.LShift: ("<<", BITWISE),
    ast.RShift: (">>", BITWISE),
}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}

# The smallest and the largest normal number of each C type.
_RANGES = {"float": (1.2e-38, 3.4e38), "double": (2.3e-308, 1.79e308)}


@dataclass(frozen=True)
class Value:
    """A piece of C, and what must be known to build on it. For an object, the code is its address."""

    code: str
    type: str
    level: int = ATOM
    reads_state: bool = False
    changes_state: bool = False
    fixed: dict[str, float] = field(default_factory=dict)  # as in a Struct, for this object alone

    def within(self, level: int) -> str:
        return self.code if self.level >= level else f"({self.code})"


@dataclass
class Expressions:
    """The expressions of one scope."""

    program: Program
    module: Module
    real: str
    translated: Callable[[Function], Function]  # translates a callee first, to learn its effects
    variables: dict[str, str]  # name -> type
    aliases: dict[str, Value] = field(default_factory=dict)  # variables that only name a field
    changes_state: bool = False
    writes: Writes = field(default_factory=Writes)
    narrow: set[str] = field(default_factory=set)  # as in a Function
    passes: list[tuple[Function, str, ast.expr]] = field(default_factory=list)  # likewise
    _values: dict[ast.expr, Value] = field(default_factory=dict)

    def value(self, node: ast.expr) -> Value:
        """An operand is asked first for its type and then for its code, so the answer is kept."""
        if node not in self._values:
            self._values[node] = self._translate(node)
        return self._values[node]

    def typed(self, node: ast.expr, kind: str) -> Value:
        """The value as that type. Only conversions that lose nothing are made."""
        value = self.value(node)
        if value.type == kind or (value.type, kind) == (BOOL, INT):
            return replace(value, type=kind)
        if kind != FLOAT or value.type not in SCALARS:
            raise self.module.error(node, f"`{ast.unparse(node)}` is {value.type}, where {kind} is needed")
        if value.code.lstrip("-").isdigit():
            return self.literal(node, float(value.code))
        return replace(value, code=f"(attitude_real){value.within(ATOM)}", type=FLOAT, level=UNARY)

    def condition(self, node: ast.expr) -> Value:
        if isinstance(node, ast.BoolOp):
            return self._logic(node, [self.condition(operand) for operand in node.values])
        if (value := self.value(node)).type == BOOL:
            return value
        zero = self.typed(ast.copy_location(ast.Constant(0), node), self._common(node))
        return replace(value, code=f"{value.within(SUM)} != {zero.code}", type=BOOL, level=COMPARISON)

    def constant(self, node: ast.expr) -> float | None:
        """The value of an expression that is known before it runs."""
        if any(isinstance(part, ast.Name) and part.id in self.variables for part in ast.walk(node)):
            return None
        result = self.module.evaluate(node)
        return result if isinstance(result, int | float) else None

    def literal(self, node: ast.expr | ast.stmt, number: float) -> Value:
        level = UNARY if str(number)[0] == "-" else ATOM
        if isinstance(number, bool):
            return Value(str(number).lower(), BOOL)
        if isinstance(number, int):
            if abs(number) >= 2**31:
                raise self.module.error(node, f"{number} does not fit in 32 bits")
            return Value(str(number), INT, level)
        smallest, largest = _RANGES[self.real]
        if number != 0 and not smallest < abs(number) < largest:
            raise self.module.error(node, f"{number} does not fit in a C {self.real}")
        return Value(repr(number) + self._suffix, FLOAT, level)

    def element(self, node: ast.stmt, number: float) -> str:
        """A number in a table. A fit may leave one that is too small for the type, and that is zero."""
        return self.literal(node, 0.0 if abs(number) <= _RANGES[self.real][0] else number).code

    def table(self, name: str) -> Table | None:
        """The table that a name means here, if it means one."""
        item = None if name in self.variables else self.module.names.get(name)
        return item if isinstance(item, Table) else None

    def call(self, node: ast.Call, function: Function, *owner: Value) -> Value:
        kinds = list(function.arguments.values())[len(owner) :]
        arguments = [*owner, *self._arguments(node, kinds)]
        changes = self.translated(function).changes_state
        self.changes_state |= changes
        for name, argument in zip(list(function.arguments)[len(owner) :], node.args, strict=True):
            if name in function.written:
                self.writes.note_store(argument)
            if function.arguments[name] == FLOATS:
                self.passes.append((function, name, argument))
        result = self._invoked(node, function.c_name, function.result, arguments)
        return replace(result, reads_state=True, changes_state=result.changes_state or changes)

    def local_name(self, name: str) -> str:
        return f"{name}_" if name in self.program.c_names else c_identifier(name)

    @property
    def _suffix(self) -> str:
        """Without it, a literal or a maths function would drag a whole expression into double precision."""
        return "f" if self.real == "float" else ""

    def _translate(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(int() | float() as number):
                return self.literal(node, number)
            case ast.Name(name):
                return self._name(node, name)
            case ast.Attribute(owner, name):
                return self._field(node, self.value(owner), name)
            case ast.Subscript(array, index):
                if (self.constant(index) or 0) < 0 or isinstance(index, ast.UnaryOp):
                    raise self.module.error(node, "an index counts from the start: C has no negative ones")
                table = self.table(array.id) if isinstance(array, ast.Name) else None
                if table and (self.constant(index) or 0) >= len(table.values):
                    raise self.module.error(node, f"that table has only {len(table.values)} numbers")
                base, offset = self.typed(array, FLOATS), self.typed(index, INT)
                code = f"{base.within(ATOM)}[{offset.code}]"
                if table.narrow if table else ast.unparse(array) in self.narrow:
                    code = f"real_widen({code})"
                return replace(self._joined(node, code, FLOAT, ATOM, base, offset), reads_state=True)
            case ast.UnaryOp(ast.Not(), operand):
                truth = self.condition(operand)
                return replace(truth, code=f"!{truth.within(ATOM)}", level=UNARY)
            case ast.UnaryOp(operator, operand):
                sign = {ast.USub: "-", ast.UAdd: "+", ast.Invert: "~"}[type(operator)]
                inner = self.typed(operand, INT if sign == "~" else self._common(operand))
                return replace(inner, code=sign + inner.within(ATOM), level=UNARY)
            case ast.BinOp():
                return self._binary(node)
            case ast.Compare():
                return self._comparison(node)
            case ast.BoolOp(_, operands):
                # Python gives one of the operands, and C gives 0 or 1: they agree only on bools.
                return self._logic(node, [self.typed(operand, BOOL) for operand in operands])
            case ast.IfExp(test, body, orelse):
                kind = self.value(body).type
                if kind in SCALARS:
                    kind = self._common(body, orelse, least=BOOL)
                parts = self.condition(test), self.typed(body, kind), self.typed(orelse, kind)
                return _merged(
                    "{} ? {} : {}".format(*(part.within(OR) for part in parts)), kind, CHOICE, *parts
                )
            case ast.Call(keywords=[]):
                return self._call(node)
        raise self.module.unsupported(node)

    def _name(self, node: ast.expr, name: str) -> Value:
        if name in self.variables:
            return self.aliases.get(name) or Value(self.local_name(name), self.variables[name])
        if isinstance(constant := self.module.names.get(name), Constant):
            return Value(constant.c_name, type(constant.value).__name__)
        if table := self.table(name):
            table.used = True
            return Value(table.c_name, FLOATS)
        raise self.module.error(node, f"{name} is not a constant, or a variable that has a value here")

    def _field(self, node: ast.Attribute, owner: Value, name: str) -> Value:
        struct = self.program.structs.get(owner.type)
        if struct is None or name not in struct.fields:
            raise self.module.error(node, f"{name} is not a field that __init__ declares with a type")
        kind, fixed = struct.fields[name].type, struct.fixed | owner.fixed
        if name in fixed and isinstance(node.ctx, ast.Load):
            return self.literal(node, fixed[name])
        place = f"{owner.code[1:]}." if owner.code[0] == "&" else f"{owner.within(ATOM)}->"
        if kind in self.program.structs:
            inner = {path.partition(".")[2]: fixed[path] for path in fixed if path.startswith(f"{name}.")}
            return replace(owner, code=f"&{place}{c_identifier(name)}", type=kind, level=UNARY, fixed=inner)
        reads = owner.reads_state or kind in SCALARS
        return replace(owner, code=place + c_identifier(name), type=kind, level=ATOM, reads_state=reads)

    def _binary(self, node: ast.BinOp) -> Value:
        operands = [node.left, node.right]
        if isinstance(node.op, ast.FloorDiv | ast.Mod):  # C rounds towards zero, and Python down
            helper = "int_mod" if isinstance(node.op, ast.Mod) else "int_div"
            return self._invoked(node, helper, INT, [self.typed(operand, INT) for operand in operands])
        if type(node.op) not in OPERATORS:
            raise self.module.unsupported(node)
        sign, level = OPERATORS[type(node.op)]
        kind = INT if level == BITWISE else self._common(*operands, least=FLOAT if sign == "/" else INT)
        if sign in "&|^" and self._common(*operands, least=BOOL) == BOOL:
            kind = BOOL
        left, right = (self.typed(operand, kind) for operand in operands)
        if level == BITWISE:
            code = f"{left.within(UNARY)} {sign} {right.within(UNARY)}"
        else:
            code = f"{left.within(level)} {sign} {right.within(level + 1)}"
        return self._joined(node, code, kind, level, left, right)

    def _comparison(self, node: ast.Compare) -> Value:
        tests = []
        for first, operator, second in zip(
            [node.left, *node.comparators], node.ops, node.comparators, strict=False
        ):
            if type(operator) not in _COMPARISONS:
                raise self.module.unsupported(node)
            left, right = (self.typed(side, self._common(first, second)) for side in (first, second))
            level = ATOM if left.code[0] == "!" else SUM
            code = f"{left.within(level)} {_COMPARISONS[type(operator)]} {right.within(SUM)}"
            tests.append(self._joined(node, code, BOOL, COMPARISON, left, right))
        if len(tests) == 1:
            return tests[0]
        return self._joined(node, " && ".join(test.code for test in tests), BOOL, AND, *tests)

    def _logic(self, node: ast.BoolOp, operands: list[Value]) -> Value:
        sign, level = (" && ", AND) if isinstance(node.op, ast.And) else (" || ", OR)
        return _merged(sign.join(operand.within(COMPARISON) for operand in operands), BOOL, level, *operands)

    def _call(self, node: ast.Call) -> Value:
        match node.func, node.args:
            case ast.Name(name), _ if isinstance(function := self.module.names.get(name), Function):
                return self.call(node, function)
            case ast.Name(name), _ if name in MATH:
                arguments = self._arguments(node, [FLOAT] * (2 if name == "atan2" else 1))
                c_name = f"real_{name}" if name in ("exp", "log") else name + self._suffix
                return self._invoked(node, c_name, FLOAT, arguments)
            case ast.Name("abs"), [operand]:
                kind = self._common(operand)
                name = f"fabs{self._suffix}" if kind == FLOAT else "int_abs"
                return self._invoked(node, name, kind, [self.typed(operand, kind)])
            case ast.Name("min" | "max" as name), [first, second]:
                kind = self._common(first, second)
                name = f"{'real' if kind == FLOAT else 'int'}_{name}"
                return self._invoked(node, name, kind, self._arguments(node, [kind, kind]))
            case ast.Name("float"), [operand]:
                return self.typed(operand, FLOAT)
            case ast.Name("int"), [operand]:
                value = self.typed(operand, self._common(operand))
                return replace(value, code=f"(int32_t){value.within(ATOM)}", type=INT, level=UNARY)
            case ast.Name("bool"), [operand]:
                return self.condition(operand)
            case ast.Attribute(owner, name), _:
                target = self.value(owner)
                struct = self.program.structs.get(target.type)
                if struct and name in struct.methods:
                    return self.call(node, struct.methods[name], target)
        raise self.module.unsupported(node)

    def _arguments(self, node: ast.Call, kinds: list[str]) -> list[Value]:
        if len(node.args) != len(kinds):
            raise self.module.error(node, f"{ast.unparse(node.func)} takes {len(kinds)} arguments")
        return [self.typed(argument, kind) for argument, kind in zip(node.args, kinds, strict=True)]

    def _invoked(self, node: ast.expr, name: str, kind: str, arguments: list[Value]) -> Value:
        code = f"{name}({', '.join(argument.code for argument in arguments)})"
        return self._joined(node, code, kind, ATOM, *arguments)

    def _common(self, *nodes: ast.expr, least: str = INT) -> str:
        """The narrowest type of number that holds all of them."""
        kinds = [least]
        for node in nodes:
            kinds.append(self.value(node).type)
            if kinds[-1] not in SCALARS:
                raise self.module.error(
                    node, f"`{ast.unparse(node)}` is {kinds[-1]}, where a number is needed"
                )
        return max(kinds, key=SCALARS.index)

    def _joined(self, node: ast.expr, code: str, kind: str, level: int, *operands: Value) -> Value:
        """Builds on operands that Python evaluates from the left, and C in any order that it likes."""
        if any(one.changes_state and other.reads_state for one, other in permutations(operands, 2)):
            raise self.module.error(node, "a call that changes state needs a statement of its own here")
        return _merged(code, kind, level, *operands)


def _merged(code: str, kind: str, level: int, *parts: Value) -> Value:
    reads, changes = any(part.reads_state for part in parts), any(part.changes_state for part in parts)
    return Value(code, kind, level, reads, changes)
