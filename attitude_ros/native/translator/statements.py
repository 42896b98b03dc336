"""Translates the body of one function."""

import ast
from collections.abc import Iterable

from .expressions import OPERATORS, SUM, Expressions, Value
from .model import FLOATS, INT, NONE, SCALARS, Function, Struct, c_declaration, without_docstring

INDENT = "    "


class Body:
    """A local variable takes the type of its first value, and is declared as near to its uses as C allows."""

    def __init__(self, function: Function, scope: Expressions) -> None:
        self._function, self._scope, self._module = function, scope, function.module
        self._hoisted: list[str] = []  # declarations of variables that outlive the block that first sets them
        self._rest: list[ast.stmt] = []  # the current statement, and those after it in its block
        self._counters: set[str] = set()  # of the loops that the current statement is in
        self._temporaries = 0

    def lines(self) -> list[str]:
        body = without_docstring(self._function.node.body)
        lines = self._block(body)
        used = {name.id for name in _names(body)}
        unused = [
            f"(void){self._scope.local_name(name)};" for name in self._function.arguments if name not in used
        ]
        return [INDENT + line for line in unused + self._hoisted] + lines

    def _block(self, statements: list[ast.stmt]) -> list[str]:
        lines = []
        for index, node in enumerate(statements):
            self._rest = statements[index:]
            lines += self._module.comments_above(node)
            if code := self._statement(node):
                lines += [code[0] + self._module.comment_beside(node), *code[1:]]
        return [line and INDENT + line for line in lines]

    def _statement(self, node: ast.stmt) -> list[str]:
        scope = self._scope
        match node:
            case ast.AnnAssign(ast.Attribute(ast.Name("self")) as target, _, ast.expr() as value):
                return [self._initialise(target, value)]
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                return self._assign(targets, values)
            case ast.Assign(targets, value) if len(targets) == 1 or scope.constant(value) is not None:
                return self._assign(targets, [value] * len(targets))
            case ast.AugAssign(target, operator, value):
                kind = scope.value(target).type
                result = scope.typed(ast.copy_location(ast.BinOp(target, operator, value), node), kind)
                if type(operator) not in OPERATORS:
                    return [self._store(target, result)]
                sign = OPERATORS[type(operator)][0]
                return [self._store(target, scope.typed(value, kind), f"{sign}=")]
            case ast.If():
                return self._if(node)
            case ast.While(test, body, []):
                return [f"while ({scope.condition(test).code}) {{", *self._block(body), "}"]
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [_, *_] as bounds, []), _, []):
                return self._for(node, name, bounds)
            case ast.Return(None) if self._function.result == NONE:
                return ["return;"]
            case ast.Return(ast.expr() as value):
                return [f"return {scope.typed(value, self._function.result).code};"]
            case ast.Expr(ast.Call() as call):
                return [f"{scope.value(call).code};"]
            case ast.Break() | ast.Continue():
                return [f"{ast.unparse(node)};"]
            case ast.Pass():
                return []
        raise self._module.unsupported(node)

    def _initialise(self, target: ast.Attribute, value: ast.expr) -> str:
        if self._function.node.name != "__init__":
            raise self._module.error(target, "fields are declared in __init__ alone")
        place = self._scope.value(target)
        if place.type in SCALARS:
            return self._store(target, self._scope.typed(value, place.type))
        self._scope.changes_state = True
        match value:
            case ast.Call(ast.Name("zeros"), [count]) if place.type == FLOATS:
                return f"real_clear({place.code}, {self._scope.typed(count, INT).code});"
            case ast.Call(ast.Name(name), _, []):
                struct = self._module.names.get(name)
                if isinstance(struct, Struct) and struct.c_name == place.type:
                    return f"{self._scope.call(value, struct.methods['__init__'], place).code};"
        raise self._module.error(
            value, "a field holds an object of its own, made here, and never a reference"
        )

    def _assign(self, targets: list[ast.expr], sources: list[ast.expr]) -> list[str]:
        pairs = [pair for pair in zip(targets, sources, strict=True) if not self._take_as_alias(*pair)]
        targets, sources = [target for target, _ in pairs], [source for _, source in pairs]
        values = [self._value_for(target, source) for target, source in pairs]
        for (target, source), value in zip(pairs, values, strict=True):
            if value.type == FLOATS and isinstance(target, ast.Name):
                self._scope.writes.note_assignment(target.id, source)
        lines = []
        # Python evaluates every value before it stores any. That shows only if a store affects a later value.
        if any(self._affects(target, sources[index + 1 :]) for index, target in enumerate(targets)):
            for index, value in enumerate(values):
                self._temporaries += 1
                values[index] = Value(f"_value{self._temporaries}", value.type)
                written = ast.unparse(targets[index]) in self._function.written
                lines.append(f"{c_declaration(value.type, values[index].code, written)} = {value.code};")
        return lines + [self._store(target, value) for target, value in zip(targets, values, strict=True)]

    def _take_as_alias(self, target: ast.expr, source: ast.expr) -> bool:
        """After `p = self.p`, C names the field itself, so that compilers and sanitisers see its bounds."""
        if not (isinstance(target, ast.Name) and isinstance(source, ast.Attribute)):
            return False
        scope, value = self._scope, self._scope.value(source)
        stores = [name.id for name in _names([self._function.node]) if isinstance(name.ctx, ast.Store)]
        fixed = all(name.id in scope.aliases or name.id not in stores for name in _names([source]))
        if value.type in SCALARS or target.id in scope.variables or stores.count(target.id) > 1 or not fixed:
            return False
        scope.variables[target.id], scope.aliases[target.id] = value.type, value
        return True

    def _value_for(self, target: ast.expr, source: ast.expr) -> Value:
        if isinstance(target, ast.Name) and target.id not in self._scope.variables:
            return self._scope.value(source)
        return self._scope.typed(source, self._scope.value(target).type)

    def _affects(self, target: ast.expr, later: list[ast.expr]) -> bool:
        if isinstance(target, ast.Name):
            return any(name.id == target.id for name in _names(later))
        return any(self._scope.value(source).reads_state for source in later)

    def _store(self, target: ast.expr, value: Value, sign: str = "=") -> str:
        if value.type == NONE:
            raise self._module.error(target, "that call returns nothing")
        if isinstance(target, ast.Name) and target.id not in self._scope.variables:
            return self._declare(target.id, value)
        place = self._scope.value(target)
        if isinstance(target, ast.Name):
            if target.id in self._counters or place.type != value.type:
                raise self._module.error(target, f"{target.id} is a loop's counter, or has another type")
        elif place.type not in SCALARS:
            raise self._module.error(
                target, "a field's array or object cannot be replaced: change what is in it"
            )
        elif value.changes_state and isinstance(target, ast.Subscript):
            raise self._module.error(target, "a call that changes state needs a statement of its own here")
        else:
            self._scope.changes_state = True
            if isinstance(target, ast.Subscript):
                self._scope.writes.note_store(target.value)
        return f"{place.code} {sign} {value.code};"

    def _declare(self, name: str, value: Value) -> str:
        self._scope.variables[name] = value.type
        c_name = self._scope.local_name(name)
        declaration = c_declaration(value.type, c_name, name in self._function.written)
        uses = {use for use in _names(self._function.node.body) if use.id == name}
        if uses <= set(_names(self._rest)):
            return f"{declaration} = {value.code};"
        self._hoisted.append(f"{declaration} = 0;")
        return f"{c_name} = {value.code};"

    def _if(self, node: ast.If) -> list[str]:
        lines = [f"if ({self._scope.condition(node.test).code}) {{", *self._block(node.body)]
        match node.orelse:
            case []:
                return [*lines, "}"]
            case [ast.If() as chained] if chained.col_offset == node.col_offset:  # written as elif
                first, *others = self._if(chained)
                return [*lines, f"}} else {first}{self._module.comment_beside(chained)}", *others]
        return [*lines, "} else {", *self._block(node.orelse), "}"]

    def _for(self, node: ast.For, name: str, bounds: list[ast.expr]) -> list[str]:
        scope = self._scope
        if name in scope.variables:
            raise self._module.error(
                node, f"{name} is a variable already: give the loop's counter its own name"
            )
        step = scope.constant(bounds[2]) if len(bounds) > 2 else 1
        if len(bounds) > 3 or not isinstance(step, int) or step == 0:
            raise self._module.error(node, "the step of a range must be a constant int, and not 0")
        first, last = bounds[:2] if len(bounds) > 1 else (ast.Constant(0), bounds[0])
        counter, stop = scope.local_name(name), scope.typed(last, INT)
        start, end = f"{counter} = {scope.typed(first, INT).code}", stop.within(SUM)
        # Python works the end out once, and C on every turn.
        assigned = {use.id for use in _names(node.body) if isinstance(use.ctx, ast.Store)}
        if stop.reads_state or any(use.id in assigned for use in _names([last])):
            end = f"_{counter}_end"
            start += f", {end} = {stop.code}"
        advance = {1: "++", -1: "--"}.get(step) or f" += {scope.value(bounds[2]).code}"

        scope.variables[name] = INT
        self._counters.add(name)
        body = self._block(node.body)
        self._counters.remove(name)
        del scope.variables[name]
        test = f"{counter} {'<' if step > 0 else '>'} {end}"
        return [f"for (int32_t {start}; {test}; {counter}{advance}) {{", *body, "}"]


def _names(nodes: Iterable[ast.AST]) -> list[ast.Name]:
    return [part for node in nodes for part in ast.walk(node) if isinstance(part, ast.Name)]
