"""A column of outcomes as bits: strings, one register among several, or whole numbers."""

import re

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files import Column, digit_strings
from tomolab.analysis._readers.source import Notes, Source

_SIGNS = str.maketrans("+-", "01")
_LEVELS = str.maketrans("ge", "01")
_EIGENVALUE = r"([-+]?)1(?:\.0+)?"


def bits_of(column: Column, width: int, source: Source, notes: Notes) -> Array:
    """(rows, width), in the order in which the file has them."""
    if not column.is_repetitive and source.options.register is None:
        return digit_strings(column, width)
    cells = column.cells
    if any(re.fullmatch(r"0x[\da-f]+", cell, re.IGNORECASE) for cell in cells) and not notes.order:
        if source.options.bit_order == "tomolab":
            notes.warnings.append(
                "its outcomes are hexadecimal, as Qiskit writes them, but were read with qubit 0 as the highest bit. "
                "Qiskit's need --bit-order qiskit or qiskit-outcomes."
            )
    elif all(re.fullmatch(rf"[-+]{{{width}}}", cell) for cell in cells):
        notes.facts.append("+ taken as bit 0")
        column = column.with_cells([cell.translate(_SIGNS) for cell in cells])
    elif all(re.fullmatch(rf"[ge]{{{width}}}", cell.lower()) for cell in cells):
        notes.facts.append("g taken as bit 0")
        column = column.with_cells([cell.lower().translate(_LEVELS) for cell in cells])
    elif _are_eigenvalues(cells, width):
        notes.facts.append("outcomes taken as eigenvalues, with +1 as bit 0")
        signs = (re.findall(_EIGENVALUE, cell) for cell in cells)
        column = column.with_cells(["".join("1" if sign == "-" else "0" for sign in each) for each in signs])
    elif _are_whole_numbers(cells, width):
        notes.facts.append("outcomes taken as decimal numbers of bit strings")
        column = column.with_cells([f"{int(cell):0{width}b}" for cell in cells])
    else:
        column = _one_register(column, width, source, notes)
    return digit_strings(column, width)


def _are_eigenvalues(cells: list[str], width: int) -> bool:
    """Such as "+1 -1" or "(1, -1)". Without any sign, ones are bits."""
    pattern = re.compile(rf"[(\[]?(?:{_EIGENVALUE}[ ,]*){{{width}}}[)\]]?")
    return any("-" in cell or "+" in cell for cell in cells) and all(map(pattern.fullmatch, cells))


def _are_whole_numbers(cells: list[str], width: int) -> bool:
    """Strings of bits have no digit above 1, and strings with a leaked 2 are too large or begin with 0."""
    return any(re.search("[2-9]", cell) for cell in cells) and all(
        re.fullmatch(r"0|[1-9][0-9]{0,18}", cell) and int(cell) < 2**width for cell in cells
    )


def _one_register(column: Column, width: int, source: Source, notes: Notes) -> Column:
    """Qiskit puts spaces between registers. If all of them together are as wide as the basis, they are its qubits."""
    registers = [cell.split() for cell in column.cells]
    sizes = [len(each) for each in registers[0]]
    chosen = source.options.register
    if chosen is None and (len(sizes) < 2 or sum(sizes) <= width):
        return column
    if chosen is None or not chosen.isdecimal() or not 1 <= int(chosen) <= len(sizes):
        fitting = [f"--register {place}" for place, size in enumerate(sizes, 1) if size == width]
        raise InputError(
            f"{source.name}: outcomes such as {column.cells[0][:60]!r} have {len(sizes)} {'register' if len(sizes) == 1 else 'registers'}, and the bases have "
            f"{width} qubits. Say which register holds those, counting from the left: {' or '.join(fitting) or 'none is that wide'}."
        )
    is_alike = np.array([len(each) == len(sizes) for each in registers])
    column.require(is_alike[column.rows], f"doesn't have {len(sizes)} registers.")
    place = int(chosen) - 1
    notes.facts.append(f"register {chosen} of {len(sizes)} from the left, summed over the others")
    return column.with_cells([each[place] for each in registers])
