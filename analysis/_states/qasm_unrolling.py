"""Works out the constants and the `for` loops of OpenQASM 3, which Qiskit's importer doesn't take."""

import copy
import dataclasses
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from openqasm3 import ast

from tomolab.analysis._core import InputError

Scope = dict[str, ast.Expression]
_NAMED_NUMBERS = {"pi": math.pi, "\u03c0": math.pi, "tau": math.tau, "\u03c4": math.tau, "euler": math.e}
_LARGEST_INTEGER = 2**63
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ceiling": math.ceil,
    "mod": operator.mod,
    "pow": math.pow,
}
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&&": lambda left, right: bool(left and right),
    "||": lambda left, right: bool(left or right),
}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": math.pow,
}
_UNSUPPORTED = {
    ast.WhileLoop: "a while loop",
    ast.BreakStatement: "a break",
    ast.ContinueStatement: "a continue",
    ast.SwitchStatement: "a switch",
    ast.SubroutineDefinition: "a def",
    ast.ExternDeclaration: "an extern",
    ast.ClassicalAssignment: "an assignment to a variable",
    ast.CalibrationDefinition: "a defcal",
    ast.CalibrationStatement: "a cal block",
    ast.CalibrationGrammarDeclaration: "a defcalgrammar",
}
_FIELDS_THAT_NAME = ("name", "identifier", "span")
"""A gate such as t or x may share its name with a constant."""


class Unsupported(ValueError):
    """The code is valid OpenQASM, but can't be run."""


def unrolled(program: ast.Program, most_steps: int, too_long: InputError) -> ast.Program:
    """The same program without constants and loops. Its statements keep their lines."""
    scope: Scope = {name: ast.FloatLiteral(value) for name, value in _NAMED_NUMBERS.items()}
    result = copy.copy(program)
    result.statements = list(_Unroller(most_steps, too_long).statements(program.statements, scope))
    return result


class _Unroller:
    def __init__(self, most_steps: int, too_long: InputError) -> None:
        self._steps_left = most_steps
        self._too_long = too_long

    def statements(self, block: Sequence[Any], outer: Scope) -> Iterator[Any]:
        self._count_a_step()
        scope = dict(outer)
        for statement in block:
            self._count_a_step()
            try:
                yield from self._statement(statement, scope)
            except (ArithmeticError, TypeError) as error:
                raise ValueError(f"line {statement.span.start_line}: {error}") from None

    def _count_a_step(self) -> None:
        self._steps_left -= 1
        if self._steps_left < 0:
            raise self._too_long

    def _statement(self, statement: Any, scope: Scope) -> Iterator[Any]:
        line = statement.span.start_line
        if type(statement) in _UNSUPPORTED:
            raise Unsupported(f"{_UNSUPPORTED[type(statement)]} in line {line}")
        if _is_a_constant(statement):
            value = _folded(statement.init_expression, scope)
            scope[statement.identifier.name] = _as_declared(value, statement.type, line)
        elif isinstance(statement, ast.ForInLoop):
            for value in _loop_values(_folded(statement.set_declaration, scope), line):
                yield from self.statements(statement.block, scope | {statement.identifier.name: value})
        elif isinstance(statement, ast.BranchingStatement):
            if (condition := _number(_folded(statement.condition, scope))) is None:
                raise Unsupported(f"an `if` that depends on a measurement, in line {line}")
            yield from self.statements(statement.if_block if condition else statement.else_block, scope)
        elif isinstance(statement, ast.QuantumGateDefinition):
            own = {each.name for each in (*statement.arguments, *statement.qubits)}
            definition = copy.copy(statement)
            definition.body = list(
                self.statements(statement.body, {name: scope[name] for name in scope.keys() - own})
            )
            yield definition
        else:
            yield _folded(statement, scope)


def _is_a_constant(statement: Any) -> bool:
    """A variable with a first value is one too, since nothing may be assigned to it."""
    if isinstance(statement, ast.ClassicalDeclaration):
        return statement.init_expression is not None and not isinstance(statement.type, ast.BitType)
    return isinstance(statement, ast.ConstantDeclaration)


def _as_declared(value: Any, kind: ast.ClassicalType, line: int) -> Any:
    if isinstance(value, ast.DurationLiteral):
        return value
    if (number := _number(value)) is None:
        raise Unsupported(f"a value that is no plain number, in line {line}")
    if not isinstance(kind, ast.IntType | ast.UintType | ast.BoolType):
        return ast.FloatLiteral(float(number))
    if number != int(number):
        raise ValueError(f"line {line}: {number:g} is no whole number")
    return _literal(int(number))


def _loop_values(values: Any, line: int) -> Iterator[ast.Expression]:
    if isinstance(values, ast.DiscreteSet):
        return iter(values.values)
    if isinstance(values, ast.RangeDefinition):
        first, last = _number(values.start), _number(values.end)
        step = 1 if values.step is None else _number(values.step)
        if isinstance(first, int) and isinstance(last, int) and isinstance(step, int) and step:
            return map(ast.IntegerLiteral, range(first, last + (1 if step > 0 else -1), step))
    raise Unsupported(f"a loop over something else than a set or a range of whole numbers, in line {line}")


def _folded(node: Any, scope: Scope) -> Any:
    """A copy, in which each expression whose value is known stands as that value."""
    if isinstance(node, list):
        return [_folded(each, scope) for each in node]
    if isinstance(node, ast.Identifier):
        known = scope.get(node.name)
        return node if known is None else _placed(known, node)
    if not isinstance(node, ast.QASMNode):
        return node
    result = copy.copy(node)
    for field in dataclasses.fields(node):
        if field.name not in _FIELDS_THAT_NAME:
            setattr(result, field.name, _folded(getattr(node, field.name), scope))
    value = _value_of(result)
    return result if value is None else _placed(value, node)


def _placed(value: ast.Expression, node: ast.QASMNode) -> ast.Expression:
    value = copy.copy(value)
    value.span = node.span
    return value


def _value_of(node: ast.QASMNode) -> ast.Expression | None:
    """Of an operation whose operands are literals."""
    if isinstance(node, ast.UnaryExpression) and (operand := _number(node.expression)) is not None:
        return {"-": _literal(-operand), "!": _literal(not operand)}.get(node.op.name)
    if isinstance(node, ast.Cast) and (operand := _number(node.argument)) is not None:
        return _literal(int(operand) if isinstance(node.type, ast.IntType | ast.UintType) else float(operand))
    if isinstance(node, ast.FunctionCall) and node.name.name in _FUNCTIONS:
        arguments = [_number(each) for each in node.arguments]
        return None if None in arguments else _literal(_FUNCTIONS[node.name.name](*arguments))
    return _binary_value(node) if isinstance(node, ast.BinaryExpression) else None


def _binary_value(node: ast.BinaryExpression) -> ast.Expression | None:
    symbol, left, right = node.op.name, _number(node.lhs), _number(node.rhs)
    if isinstance(node.lhs, ast.DurationLiteral) and right is not None and symbol in ("*", "/"):
        return ast.DurationLiteral(_ARITHMETIC[symbol](node.lhs.value, right), node.lhs.unit)
    if isinstance(node.rhs, ast.DurationLiteral) and left is not None and symbol == "*":
        return ast.DurationLiteral(left * node.rhs.value, node.rhs.unit)
    if left is None or right is None or symbol not in _COMPARISONS | _ARITHMETIC:
        return None
    are_whole = isinstance(left, int) and isinstance(right, int)
    if are_whole and symbol == "/":  # OpenQASM 3 divides whole numbers to a whole number.
        return _literal(left // right)
    value = (_COMPARISONS | _ARITHMETIC)[symbol](left, right)
    return _literal(round(value) if are_whole and symbol == "**" and right >= 0 else value)


def _number(node: Any) -> int | float | None:
    return (
        node.value if isinstance(node, ast.IntegerLiteral | ast.FloatLiteral | ast.BooleanLiteral) else None
    )


def _literal(value: int | float) -> ast.Expression:
    is_whole = isinstance(value, int) and abs(value) < _LARGEST_INTEGER
    return ast.IntegerLiteral(int(value)) if is_whole else ast.FloatLiteral(float(value))
