"""One uneven state in every layout of rows and columns, as cells that a test may rearrange."""

from itertools import product
from typing import NamedTuple

import numpy as np

from tests.analysis.experiments.test_photons import JAMES, probabilities
from tests.channels import CX, Tomograph
from tests.oracles import Experiment, noisy, pauli, random_vector

RHO = noisy(random_vector(2, 11), 0.1)
OUTCOMES = ["00", "01", "10", "11"]


class Layout(NamedTuple):
    header: list[str]
    """Empty if the layout has none. The order of its columns then has a meaning."""
    rows: list[list[str]]
    options: dict
    name: str = "data"
    first_line: str = ""


def _layouts():
    rng, experiment = np.random.default_rng(0), Experiment(RHO)
    counts = dict(zip(experiment.bases, rng.multinomial(500, experiment.odds), strict=True))
    long = [(basis, *each) for basis, row in counts.items() for each in zip(OUTCOMES, row, strict=True)]
    shots = [(basis, outcome) for basis, outcome, count in long for _ in range(count // 20)]
    yield "counts", Layout(["basis", "outcome", "count"], long, {})
    process = Tomograph([CX], "01+r").table(50, np.random.default_rng(1))
    yield "process counts", Layout(["prepared", "basis", "outcome", "count"], process, {})
    yield "shots", Layout(["basis", "outcome"], shots, {})
    yield (
        "a column for each qubit",
        Layout(["basis0", "basis1", "bit0", "bit1", "n"], [(*b, *o, n) for b, o, n in long], {}),
    )
    yield (
        "named columns",
        Layout(
            ["how", "what", "freq"], long, {"columns": {"basis": "how", "outcome": "what", "count": "freq"}}
        ),
    )
    yield (
        "probabilities",
        Layout(["basis", "outcome", "probability", "shots"], [(b, o, n / 500, 500) for b, o, n in long], {}),
    )
    yield "rates", Layout(["basis", "outcome", "rate"], [(b, o, round(n / 7, 3)) for b, o, n in long], {})
    yield "wide", Layout(["basis", *OUTCOMES], [(basis, *row) for basis, row in counts.items()], {})
    yield (
        "wide by basis",
        Layout(["outcome", *counts], list(zip(OUTCOMES, *counts.values(), strict=True)), {}),
    )
    yield (
        "one basis",
        Layout(["outcome", "count"], list(zip(OUTCOMES, counts["XZ"], strict=True)), {}, "run_XZ"),
    )
    strings = list(map("".join, product("IXYZ", repeat=2)))[1:]
    values = [round(np.trace(RHO @ pauli(string)).real, 4) for string in strings]
    yield (
        "expectation values",
        Layout(
            ["pauli", "value", "sigma"], [(*each, 0.02) for each in zip(strings, values, strict=True)], {}
        ),
    )
    products = [
        "*".join(f"{letter}{qubit}" for qubit, letter in enumerate(each) if letter != "I") for each in strings
    ]
    yield "numbered strings", Layout(["observable", "mean"], list(zip(products, values, strict=True)), {})
    times_s = rng.choice([1, 2.5, 10], 16)
    clicks = rng.poisson(times_s * (900 * probabilities(RHO, JAMES) + 4))
    photons = list(zip(JAMES, clicks, times_s, 4 * times_s, strict=True))
    yield "photons", Layout(["setting", "counts", "time_s", "accidentals"], photons, {})
    yield (
        "a column for each photon",
        Layout(["alice", "bob", "coincidences", "time"], [(*s, n, t) for s, n, t, _ in photons], {}),
    )
    angles = rng.integers(-4, 5, (30, 4)) * 11.25
    yield (
        "wave plates",
        Layout(
            ["hwp1", "qwp1", "hwp2", "qwp2", "counts"], [(*each, rng.poisson(300)) for each in angles], {}
        ),
    )
    yield "projectors", Layout(["basis", "outcome", "count"], long[:30], {"projectors": True})
    samples = np.column_stack([rng.uniform(0, 3, 60), rng.normal(0.4, 0.8, 60)]).round(4).tolist()
    yield "quadratures", Layout(["phase", "quadrature"], samples, {})
    yield "bare quadratures", Layout([], samples, {"kind": "quadratures"})
    yield "one phase", Layout([], [row[1:] for row in samples], {"kind": "quadratures"}, "phase_45")
    yield (
        "a column for each phase",
        Layout(["0deg", "60deg", "120deg"], rng.normal(0, 0.7, (20, 3)).round(4).tolist(), {}),
    )
    bins = [(phase, x / 4, rng.poisson(30)) for phase in (0, 0.9, 2.1) for x in range(-5, 6)]
    yield "a histogram", Layout(["phase", "x", "counts"], bins, {})

    def points(bits):
        return [round(3 * int(bit) * axis + rng.normal(0, 0.4), 3) for bit in bits for axis in (1, -0.5)]

    iq = [(b, "", *points(o)) for b, o in shots] + [("", o, *points(o)) for o in ["00", "11"] * 60]
    yield "IQ points", Layout(["basis", "prepared", "i0", "q0", "i1", "q1"], iq, {})
    yield "bits", Layout([], [tuple(outcome) for _, outcome in shots], {}, "bits_YX")
    yield "POVM outcomes", Layout([], rng.integers(4, size=(60, 3)).tolist(), {"povm": "pauli4"})
    signs = {"0": 1, "1": -1}
    yield (
        "shadows",
        Layout([], [(b[0], signs[o[0]], b[1], signs[o[1]]) for b, o in shots], {}, first_line="2"),
    )


LAYOUTS = {
    name: layout._replace(rows=[list(map(str, row)) for row in layout.rows]) for name, layout in _layouts()
}
