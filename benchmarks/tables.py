"""Writes what refresh.py has kept in latest/ into docs/figures.md.

    python benchmarks/tables.py

The page marks each place with a comment. `latest: NAME` stands for a benchmark's output, `latest: NAME, TITLE` for one
of a study's tables, and `latest: papers` for the table that compares all studies with their papers.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
PAGE = FOLDER.parent / "docs" / "figures.md"
PLACE = re.compile(r"(<!-- latest: (?P<name>[\w-]+)(, (?P<title>[^\n]+))? -->\n).*?(<!-- end -->)", re.S)


def latest(name: str) -> Any:
    return json.loads((FOLDER / "latest" / f"{name}.json").read_text("utf-8"))


def markdown(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|").replace("<", "&lt;") for cell in cells) + " |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))


def one_of(rows: list[dict[str, Any]], **fields: object) -> dict[str, Any]:
    (row,) = (row for row in rows if fields.items() <= row.items())
    return row


def transmons() -> Iterator[list[str]]:
    found = latest("transmon-ghz")["summary"]
    rows = found["root_fidelities"]
    yield [
        "transmon-ghz",
        "The root fidelity of GHZ states, corrected as in the paper",
        ", ".join(f"{row['published']:.3f}" for row in rows),
        ", ".join(f"{row['corrected_as_published']:.3f}" for row in rows),
        f"{rows[0]['qubits']} to {rows[-1]['qubits']} qubits, as in the paper, with {found['shots']:,} shots each",
    ]
    found = latest("transmon-scaling")["summary"]
    rows = [row for row in found["results"] if (row["povm"], row["method"]) == ("pauli4", "rnn")]
    yield [
        "transmon-scaling",
        "The RNN's Pauli-4 shots for an F_C of 0.99",
        "About linear in the qubits",
        ", ".join(f"{row['shots_needed']:,.0f}" for row in rows),
        f"{rows[0]['qubits']} to {rows[-1]['qubits']} qubits, as in the paper, with {found['repeats']} data sets each",
    ]


def language_models() -> Iterator[list[str]]:
    found = latest("lm-scaling")["summary"]
    most = max(row["qubits"] for row in found["results"])
    needed = [row["shots_needed"] for row in found["results"] if row["qubits"] == most]
    reached = [shots for shots in needed if shots is not None]
    missed = "" if len(reached) == len(needed) else f"; {len(needed) - len(reached)} cases need more"
    yield [
        "lm-scaling",
        "The transformer's shots for an F_C of 0.99, over two states and three noises",
        "20,000 at 50 qubits",
        f"{min(reached):,.0f} to {max(reached):,.0f} at {most} qubits{missed}",
        f"Up to {most} qubits, with {found['repeats']} of the paper's 20 data sets",
    ]
    found = latest("lm-family")["summary"]
    families = found["results"].values()
    yield [
        "lm-family",
        "The mean F_C of one model for all sizes, on GHZ and on Ising states",
        ", ".join(f"{each['published_mean']:.2f}" for each in families),
        ", ".join(f"{each['mean']:.3f}" for each in families),
        f"Up to {max(found['results']['ghz']['qubits'])} qubits, with a smaller model and {found['repeats']} of its 10 data sets",
    ]
    rows = latest("lm-noise")["summary"]["results"]
    yield [
        "lm-noise",
        "The lowest F_C and the lowest quantum fidelity after training",
        "The second is lower",
        f"{min(row['classical_fidelity'][-1] for row in rows):.3f}, "
        f"{min(row['fidelity'][-1] for row in rows if 'fidelity' in row):.3f}",
        f"Up to {max(row['qubits'] for row in rows)} qubits, for {rows[0]['epochs'][-1]:.0f} of the paper's 20 epochs",
    ]


def nmr() -> Iterator[list[str]]:
    table = latest("nmr-local")["summary"]["table_i"]
    rows = [one_of(table, qubits=qubits, noise=0.0) for qubits in (4, 7)]
    yield [
        "nmr-local",
        "The network's mean fidelity f1, for 4 and for 7 qubits",
        "0.975, 0.959",
        ", ".join(f"{row['network']:.3f}" for row in rows),
        f"{rows[0]['states']:,} states each, where the paper has 5,000",
    ]
    found = latest("nmr-experiment")["summary"]
    yield [
        "nmr-experiment",
        "The network's f1 with full tomography",
        f"{found['published']['network']:.3f}",
        f"{found['means']['network']:.3f}",
        f"{len(found['states'])} states of 4 qubits, as in the paper",
    ]


def light_and_disentangling() -> Iterator[list[str]]:
    cat = one_of(latest("homodyne")["summary"]["figure_3"], quadratures=800, noise=0.0)
    yield [
        "homodyne",
        "The fidelity of the RBM and of MaxLik on a large cat",
        "The RBM's is higher",
        f"{cat['fidelity']['RBM']:.3f}, {cat['fidelity']['MaxLik']:.3f}",
        f"The paper's cat and cutoff, with {cat['quadratures']} quadratures",
    ]
    found = latest("disentangle")["summary"]
    yield [
        "disentangle",
        "The gradient steps S_GD that Adam takes stage by stage",
        "774,540",
        f"{found['table_i']['In stages, adam']['gradient_steps']:,}",
        f"{max(found['figure_4']['qubits'])} qubits, where the paper has 8",
    ]


def text_of(name: str, title: str | None) -> str:
    if name == "papers":
        rows = [*transmons(), *language_models(), *nmr(), *light_and_disentangling()]
        header = ["Study", "Figure", "The paper's", "Ours", "Our size"]
        return markdown(
            header,
            [
                [f"`{latest(study)['command'].removeprefix('tomolab reproduce ')}`", *cells]
                for study, *cells in rows
            ],
        )
    if title is None:
        return "\n".join(["```text", *(line.rstrip() for line in latest(name)["output"]), "```\n"])
    table = one_of(latest(name)["tables"], title=title)
    return markdown(table["header"], table["rows"])


def filled(page: str) -> str:
    return PLACE.sub(lambda place: f"{place[1]}\n{text_of(place['name'], place['title'])}\n{place[5]}", page)


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text("utf-8")), "utf-8")
