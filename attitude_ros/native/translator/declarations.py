"""Reads the core's modules and gives every constant, class and function its type and its name in C."""

import ast
import re
from pathlib import Path

from .model import (
    FLOATS,
    MATH,
    NONE,
    SCALARS,
    Constant,
    Field,
    Function,
    Module,
    Struct,
    Table,
    without_docstring,
)

_ARRAYS = "floats"  # the one module that is not translated, as C has arrays of its own


class Program:
    """The declarations of all modules in a folder and below it. Each comes after those that it uses."""

    def __init__(self, folder: Path) -> None:
        self.constants: list[Constant] = []
        self.tables: list[Table] = []
        self.structs: dict[str, Struct] = {}  # by their C names
        self.functions: list[Function] = []
        self.c_names: set[str] = set()
        self._folder = folder
        self._modules = {
            self._place(path): Module(path)
            for path in sorted(folder.rglob("*.py"))
            if path.stem not in ("__init__", _ARRAYS) and not any(p[0] == "." for p in self._place(path))
        }
        self._defined = {place: module.defined_names() for place, module in self._modules.items()}
        self._started: set[Module] = set()
        for module in self._modules.values():
            self._read(module)

    def _place(self, path: Path) -> tuple[str, ...]:
        """The parts of a module's dotted name within the core."""
        return path.relative_to(self._folder).with_suffix("").parts

    def _read(self, module: Module) -> Module:
        if module not in self._started:
            self._started.add(module)
            for node in without_docstring(module.tree.body):
                self._declare(module, node)
        return module

    def _declare(self, module: Module, node: ast.stmt) -> None:
        match node:
            case ast.ImportFrom():
                self._import(module, node)
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("table"), rows, [])):
                c_name = self._claim(module, node, f"ATTITUDE_{self._qualified(module, name).upper()}")
                module.names[name] = table = Table(module, node, c_name, _table_values(module, node, rows))
                self.tables.append(table)
            case ast.Assign([ast.Name(name)], value):
                result = module.evaluate(value)
                if not isinstance(result, int | float):
                    raise module.error(node, f"{name} must be a number, computed from constants alone")
                c_name = self._claim(module, node, f"ATTITUDE_{self._qualified(module, name).upper()}")
                module.names[name] = constant = Constant(module, node, c_name, name[0] != "_", result)
                self.constants.append(constant)
            case ast.FunctionDef(name):
                module.names[name] = self._function(module, node, self._qualified(module, name), None)
            case ast.ClassDef(bases=[], keywords=[], decorator_list=[]):
                self._struct(module, node)
            case _:
                raise module.unsupported(node)

    def _import(self, module: Module, node: ast.ImportFrom) -> None:
        folders, parts = self._place(module.path)[:-1], (node.module or "").split(".")
        inside = 0 < node.level <= len(folders) + 1
        source = self._modules.get((*folders[: len(folders) + 1 - node.level], *parts)) if inside else None
        names = self._read(source).names if source else {}
        built_in: tuple[str, ...] = MATH if (node.level, node.module) == (0, "math") else ()
        if inside and parts[-1] == _ARRAYS:
            built_in = (FLOATS, "zeros", "table")
        for alias in node.names:
            if alias.name in names:
                module.names[alias.asname or alias.name] = names[alias.name]
            elif alias.asname or alias.name not in built_in:
                raise module.error(
                    node,
                    f"cannot import {alias.name}: the core has its own modules, and math's {', '.join(MATH)}",
                )

    def _struct(self, module: Module, node: ast.ClassDef) -> None:
        words = re.sub("(?<=[a-z0-9])(?=[A-Z])", "_", self._qualified(module, node.name)).lower()
        struct = Struct(module, node, self._claim(module, node, "Attitude" + words.title().replace("_", "")))
        module.names[node.name] = self.structs[struct.c_name] = struct
        for member in without_docstring(node.body):
            if not isinstance(member, ast.FunctionDef):
                raise module.error(member, "a class holds only methods; declare its fields in __init__")
            c_name = f"{words}_{member.name.strip('_')}"
            struct.methods[member.name] = self._function(module, member, c_name, struct)
        for statement in struct.methods["__init__"].node.body if "__init__" in struct.methods else []:
            match statement:
                case ast.AnnAssign(ast.Attribute(ast.Name("self"), name), annotation, value):
                    struct.fields[name] = Field(statement, _type_named(module, annotation))
                    if struct.fields[name].type == FLOATS:
                        struct.fields[name].length = _array_length(module, statement, value)
        if not struct.fields:
            raise module.error(node, f"{node.name} needs an __init__ that declares its fields")

    def _function(self, module: Module, node: ast.FunctionDef, name: str, owner: Struct | None) -> Function:
        given = node.args
        if node.decorator_list or given.defaults or given.vararg or given.kwarg or given.kwonlyargs:
            raise module.error(
                node, f"{node.name} may have no decorator, and only plain arguments with no default"
            )
        arguments = {}
        for argument in given.posonlyargs + given.args:
            if owner and argument.arg == "self":
                arguments["self"] = owner.c_name
            elif argument.annotation:
                arguments[argument.arg] = _type_named(module, argument.annotation)
            else:
                raise module.error(argument, f"the argument {argument.arg} needs a type")
        result = ast.unparse(node.returns) if node.returns else ""
        if result not in (*SCALARS, NONE):
            raise module.error(node, f"{node.name} must be declared to return float, int, bool or None")
        public = node.name == "__init__" or node.name[0] != "_"
        c_name = self._claim(module, node, f"attitude_{name}" if public else name)
        self.functions.append(Function(module, node, c_name, public, arguments, result))
        return self.functions[-1]

    def _qualified(self, module: Module, name: str) -> str:
        """C has one namespace, so a name carries as much of its module's place as sets it apart.

        A private name always carries the module's. A public one at the top of the core never carries any,
        so what users of the C are promised does not depend on the folders.
        """
        place = self._place(module.path)
        rivals = [other for other, names in self._defined.items() if name in names and other != place]
        if name[0] == "_":
            return "_".join(place if any(other[-1] == place[-1] for other in rivals) else place[-1:]) + name
        if len(place) == 1 or not rivals:
            return name
        return "_".join([*(place if any(other[:-1] == place[:-1] for other in rivals) else place[:-1]), name])

    def _claim(self, module: Module, node: ast.stmt, c_name: str) -> str:
        if c_name in self.c_names:
            raise module.error(node, f"the C name {c_name} is taken: choose another name")
        self.c_names.add(c_name)
        return c_name


def _type_named(module: Module, annotation: ast.expr) -> str:
    name = ast.unparse(annotation).strip("'")
    if isinstance(struct := module.names.get(name), Struct):
        return struct.c_name
    if name not in (*SCALARS, FLOATS):
        raise module.error(annotation, f"{name} is not float, int, bool, Floats or a class declared above")
    return name


def _table_values(module: Module, node: ast.stmt, rows: list[ast.expr]) -> list[float]:
    values: list[float] = []
    for row in rows:
        numbers = module.evaluate(row)
        if not isinstance(numbers, tuple) or not all(isinstance(each, int | float) for each in numbers):
            raise module.error(row, "a table is made of tuples of constant numbers")
        values += map(float, numbers)
    if not values:
        raise module.error(node, "a table needs at least one number")
    return values


def _array_length(module: Module, node: ast.stmt, value: ast.expr | None) -> int:
    match value:
        case ast.Call(ast.Name("zeros"), [count]):
            length = module.evaluate(count)
            if isinstance(length, int) and length > 0:
                return length
    raise module.error(node, "an array is made by zeros(), of a constant length above 0")
