"""An observable as people write it, such as 0.5*ZZI + XXX or (X0 X1 + Y0 Y1) / 2."""

import ast
import math
import re
from collections.abc import Mapping, Sequence

from tomolab.analysis._core.base import InputError
from tomolab.analysis._core.paulis import spelled_out

Terms = dict[str, float]
"""The weight of each Pauli string. The empty string stands for the identity."""
PAULI_PATTERN = r"[IXYZ]+|([IXYZ]\d+)+"
_LONGEST = 10_000
_IMPLIED_PRODUCT = re.compile(r"(?<=[\d.)])\s*(?=[IXYZ(])")


def parse_observable(text: str) -> Terms:
    code = _IMPLIED_PRODUCT.sub("*", text.upper().replace("\N{MINUS SIGN}", "-").strip())
    try:
        terms = _terms(ast.parse(code, mode="eval").body) if len(code) <= _LONGEST else {}
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        terms = {}
    if not terms or not all(map(math.isfinite, terms.values())):
        raise InputError(
            f"{text[:80]!r} is no observable. Write a sum such as 0.5*ZZI + XXX or X0 X1 - 2 Z2, or name a file with "
            "the columns pauli and weight."
        )
    return terms


def terms_spelled_out(terms: Mapping[str, float], labels: Sequence[object]) -> Terms:
    """With a letter for each qubit in every string."""
    spelled: Terms = {}
    for pauli, weight in terms.items():
        letters = spelled_out(pauli, labels) or "I" * len(labels)
        if len(letters) != len(labels):
            raise InputError(f"The Pauli string {pauli} needs a letter for each of the {len(labels)} qubits.")
        spelled[letters] = spelled.get(letters, 0.0) + weight
    return {pauli: weight for pauli, weight in spelled.items() if weight}


def _terms(node: ast.expr) -> Terms:
    match node:
        case ast.Constant(value=int() | float() as number):
            return {"": float(number)}
        case ast.Name(id=name) if re.fullmatch(PAULI_PATTERN, name):
            return {name: 1.0}
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _product({"": -1.0 if isinstance(sign, ast.USub) else 1.0}, _terms(operand))
        case ast.BinOp(op=ast.Add() | ast.Sub() as sign, left=left, right=right):
            total = _terms(left)
            for pauli, weight in _terms(right).items():
                total[pauli] = total.get(pauli, 0.0) + (weight if isinstance(sign, ast.Add) else -weight)
            return total
        case ast.BinOp(op=ast.Mult() | ast.MatMult(), left=left, right=right):
            return _product(_terms(left), _terms(right))
        case ast.BinOp(op=ast.Div(), left=left, right=right) if (divisor := _terms(right)).keys() == {""}:
            return _product(_terms(left), {"": 1 / divisor[""]})
    raise ValueError


def _product(first: Terms, second: Terms) -> Terms:
    """Only strings that number their qubits can be multiplied."""
    if len(first) * len(second) > _LONGEST:
        raise ValueError
    product: Terms = {}
    for left, left_weight in first.items():
        for right, right_weight in second.items():
            if left and right and not (left[-1].isdigit() and right[-1].isdigit()):
                raise ValueError
            product[left + right] = product.get(left + right, 0.0) + left_weight * right_weight
    return product
