"""What can be told of OpenQASM, and changed in it, without parsing it: its parameters and its physical qubits."""

import re
from collections.abc import Mapping

_COMMENT = r"//.*|/\*(?s:.*?)(?:\*/|\Z)"
_DECLARATION = re.compile(
    rf"{_COMMENT}|\b(?P<kind>input|const)\s+(?P<type>\w+(?:\s*\[[^\]]*\]|\s))\s*(?P<name>\w+)\s*(?:=[^;]*)?;"
)
_PHYSICAL_QUBIT = re.compile(rf"{_COMMENT}|\$(?P<number>\d{{1,99}})")


def is_qasm(text: str) -> bool:
    """As opposed to a name or a path."""
    return re.search(r"\b(OPENQASM\s+\d[.\d]*\s*|(qreg|qubit)\b[^;]*);", text) is not None


def without_comments(text: str) -> str:
    """The lines keep their numbers."""
    return re.sub(_COMMENT, lambda comment: "\n" * comment[0].count("\n") or " ", text)


def declared(text: str, *kinds: str) -> list[str]:
    """The names that are declared as `input`, or as `const`."""
    return [match["name"] for match in _DECLARATION.finditer(text) if match["kind"] in kinds]


def with_values(text: str, values: Mapping[str, float]) -> str:
    """Each of these inputs or constants becomes a constant with its value. A duration is in seconds."""

    def bound(match: re.Match[str]) -> str:
        if match["name"] not in values:
            return match[0]
        kind = match["type"].strip()
        unit = "s" if kind == "duration" else ""
        line_ends = "\n" * match[0].count("\n")
        return f"const {kind} {match['name']} = {float(values[match['name']])!r}{unit};{line_ends}"

    return _DECLARATION.sub(bound, text)


def physical_qubits(text: str) -> list[int]:
    return sorted({int(match["number"]) for match in _PHYSICAL_QUBIT.finditer(text) if match["number"]})


def without_idle_qubits(text: str) -> str:
    """The physical qubits that it uses become $0, $1 and so on, in their order."""
    places = {number: place for place, number in enumerate(physical_qubits(text))}
    return _PHYSICAL_QUBIT.sub(
        lambda match: f"${places[int(match['number'])]}" if match["number"] else match[0], text
    )
