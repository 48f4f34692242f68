"""The options of `fit` that say what a file's content can't. They are the fields of `ReadOptions`."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import BadParameter, Option

from tomolab.lab._cli.commands import OptionGroup


def _items(texts: list[str]) -> tuple[str, ...]:
    """Only commas separate them, since a column's name may have spaces."""
    return tuple(item.strip() for text in texts for item in text.split(",") if item.strip())


@dataclass(frozen=True)
class LayoutFlags(OptionGroup):
    panel = "The layout of a file"

    columns: Annotated[
        list[str] | None,
        Option(metavar="ROLE=NAME,...", help="Name or number columns, as in count=freq,basis=setting."),
    ] = None
    ignore: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Columns and keys that mean nothing.")
    ] = None
    by: Annotated[str | None, Option(metavar="COLUMN", help="Fit the groups of this column apart.")] = None
    select: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="The sheets, arrays or keys to read, or all.")
    ] = None
    bit_order: Annotated[
        str,
        Option(
            help="tomolab (qubit 0 leftmost), qiskit (rightmost), or qiskit-outcomes (rightmost in outcomes only)."
        ),
    ] = "tomolab"
    register: Annotated[
        str | None,
        Option(metavar="NAME", help="Of several registers: its name, or its place from the left, from 1."),
    ] = None
    bases: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="The bases of rows that have none: a file, a list such as XX,XZ, or all for XX, XY, XZ, YX and so on.",
        ),
    ] = None
    shots: Annotated[
        int | None,
        Option(metavar="N", help="The shots of each setting, for probabilities, rates and bare values."),
    ] = None
    numbering: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Of Pauli-6 digits: bits (ours), or pairs or pairs-xyz for 2 x basis + bit."
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = self.given() | {"bit_order": self.bit_order.lower()}
        keywords |= {
            name: _items(keywords[name]) for name in ("columns", "ignore", "select") if name in keywords
        }
        if self.numbering is not None:
            keywords["numbering"] = self.numbering.lower()
        if "columns" in keywords:
            pairs = [item.partition("=") for item in keywords["columns"]]
            keywords["columns"] = {role.strip().lower(): name.strip() for role, _, name in pairs}
            if len(keywords["columns"]) < len(pairs) or not all(keywords["columns"].values()):
                raise BadParameter(
                    "it names one column for each role, as in count=freq,basis=setting.",
                    param_hint="--columns",
                )
        return keywords


@dataclass(frozen=True)
class PhotonFlags(OptionGroup):
    panel = "A file of photon counts"

    projectors: Annotated[
        bool,
        Option(
            "--projectors", help="Each row of a table of counts is a projector that was counted by itself."
        ),
    ] = False
    circular_sign: Annotated[int | None, Option(metavar="1|-1", help="-1 if R is (H - iV)/sqrt2.")] = None
    plates: Annotated[
        str | None,
        Option(
            metavar="ORDER",
            help="The wave plates as the light passes them: quarter-half (default) or half-quarter.",
        ),
    ] = None
    polariser: Annotated[
        str | None,
        Option(metavar="H|V", help="What the polariser behind the wave plates lets through (default H)."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        keywords = self.given()
        if self.polariser is not None:
            keywords["polariser"] = self.polariser.upper()
        return keywords


@dataclass(frozen=True)
class LightFlags(OptionGroup):
    panel = "A file of quadratures"

    kind: Annotated[str | None, Option(metavar="quadratures", help="What a file of bare columns holds.")] = (
        None
    )
    vacuum_variance: Annotated[
        float | None, Option(help="The vacuum's variance in the file's units (default 0.5).")
    ] = None
    phase_sign: Annotated[
        int | None, Option(metavar="1|-1", help="-1 if the file's phase runs the other way.")
    ] = None
    degrees: Annotated[
        bool | None,
        Option("--degrees/--radians", help="The unit of the file's phases, or of wave plates' angles."),
    ] = None
