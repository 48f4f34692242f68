"""The figures for print, and the report that goes with them."""

import csv
import json

import numpy as np
import pytest

from tests.browser import open_page
from tests.commands import eventually, tomolab
from tests.oracles import Experiment, noisy
from tomolab.analysis import InputError, fit

VECTOR = np.kron([0, 1], [1, 1j]) / np.sqrt(2)
"""Qubit 0 points down, and qubit 1 along +Y."""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    experiment = Experiment(noisy(VECTOR, 0.1))
    counts = np.random.default_rng(1).multinomial(2000, experiment.odds)
    rows = [
        f"{basis},{outcome:02b},{count}"
        for basis, each in zip(experiment.bases, counts, strict=True)
        for outcome, count in enumerate(each)
    ]
    (folder / "my counts.csv").write_text("\n".join(["basis,outcome,count", *rows]))
    np.save(folder / "target.npy", VECTOR)
    tomolab(
        "fit",
        folder / "my counts.csv",
        "--target",
        folder / "target.npy",
        "--model",
        "mle",
        "--out",
        folder / "out",
    )
    return folder / "out"


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_each_figure_is_a_pdf_with_its_data(out):
    for kind in ("city", "hinton", "paulis", "bloch"):
        assert (out / "figures" / f"{kind}.pdf").read_bytes().startswith(b"%PDF")
        assert rows_of(out / "figures" / f"{kind}.csv")
    bloch = [[float(row[axis]) for axis in "xyz"] for row in rows_of(out / "figures" / "bloch.csv")]
    assert np.array(bloch) == pytest.approx(np.array([[0, 0, -0.9], [0, 0.9, 0]]), abs=0.04)
    paulis = {row["pauli"]: row for row in rows_of(out / "figures" / "paulis.csv")}
    assert (float(paulis["ZY"]["estimate"]), float(paulis["ZY"]["target"])) == pytest.approx(
        (-0.9, -1), abs=0.04
    )


def test_a_kind_that_doesnt_suit_names_those_that_do():
    result = fit(Experiment(noisy(VECTOR, 0.1)).each(50, np.random.default_rng(2)), models=["linear"])
    with pytest.raises(InputError, match="hinton"):
        result.plot("wigner")


def test_the_report_says_what_was_done_and_sends_nothing_away(out, browser):
    problems = []
    page = open_page(browser, (out / "report.html").as_uri(), problems)
    eventually(lambda: page.locator(".main-svg").count())
    text = page.inner_text("body")
    fidelity = json.loads((out / "result.json").read_text())["fidelity"]["value"]
    assert text.index(f"{fidelity:.3f}") < text.index("Methods")
    assert "maximum likelihood" in text.lower() and "18,000" in text
    assert "tomolab fit '" in text
    assert not page.locator(".modebar-btn").count()  # One of Plotly's own buttons uploads the plot.
    with page.expect_download() as download:
        page.locator("button[data-plot]").first.click()
    assert "<svg" in download.value.path().read_text()
    with page.expect_download() as download:
        page.click("[download='hinton.pdf']")
    assert download.value.path().read_bytes().startswith(b"%PDF")
    assert problems == []
    assert page.evaluate("fetch('http://127.0.0.1:1/').then(() => 'sent', () => 'refused')") == "refused"
    assert "Content Security Policy" in problems[0]
