"""The monitor on each station. With TOMOLAB_PICTURES set to a folder, these tests leave screenshots there."""

import itertools
import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser import PHONE_WIDTH, open_page
from tests.commands import eventually, serving
from tests.in_process import listed
from tomolab.lab import Client

CIRCUIT = 'OPENQASM 3; include "stdgates.inc"; input float theta; qubit[2] q; ry(theta) q[0]; cx q[0], q[1];'
TILE_TEXTS = """() => [...document.querySelectorAll('.tiles b, .tiles span')].filter((each) => each.offsetParent).map((each) => {
    const range = document.createRange();
    range.selectNodeContents(each);
    return range.getBoundingClientRect().toJSON();
})"""


def overlap(a, b):
    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
    down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
    return across > 1 and down > 4


def require_legible(page, name):
    eventually(lambda: page.evaluate("[...document.querySelectorAll('.plot')].every((plot) => plot.data)"))
    if folder := os.environ.get("TOMOLAB_PICTURES"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
    expect(page.locator("#page-fault")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert not any(itertools.starmap(overlap, itertools.combinations(page.evaluate(TILE_TEXTS), 2)))


def test_the_form_sends_what_is_in_sight_and_sends_it_once(browser, tmp_path):
    problems = []
    with serving("register", tmp_path, "--workers", 0) as (_, card):
        page = open_page(browser, card["monitor"] + "#queue", problems)
        expect(page.locator("[name=certify]")).to_be_visible()
        expect(page.locator("[name=herald]")).to_be_hidden()
        page.select_option("[name=source]", "qasm")
        page.fill("[name=qasm]", "OPENQASM 2.0; qreg q[1];")
        page.select_option("[name=source]", "name")
        page.fill("[name=state]", "ghz:20")
        page.fill("[name=shots]", "100")
        page.dblclick("#submit")
        expect(page.locator("#run-status")).to_have_text("complete")
        assert [run["state"] for run in listed(tmp_path)] == ["ghz:20"]
    assert problems == []


def test_a_fault_of_the_page_is_not_shown_as_a_lost_service(browser, tmp_path):
    with serving("register", tmp_path) as (_, card), Client(data=tmp_path) as client:
        problems = []
        page = open_page(browser, card["monitor"], problems)
        expect(page.locator("#no-run")).to_be_visible()
        page.evaluate("() => { Plotly.react = () => { throw new Error('planted') } }")
        client.submit("bell", 300, models=["linear"])
        expect(page.locator("#page-fault")).to_contain_text("planted")
        expect(page.locator("#lost")).to_be_hidden()
        assert any("planted" in problem for problem in problems)


@pytest.mark.slow
@pytest.mark.parametrize("station", ["transmon5", "transmon3", "register", "aer", "homodyne", "nmr4"])
def test_the_station_takes_all_that_its_form_offers(browser, tmp_path, station):
    problems = []

    def require_taken():
        page.click("#dry-run")
        expect(page.locator("#dry-run")).to_be_enabled()
        assert "No limit is violated" in page.inner_text("#form-result"), page.input_value("[name=state]")

    with serving(station, tmp_path, "--workers", 0) as (_, card):
        page = open_page(browser, card["monitor"] + "#queue", problems)
        expect(page.locator("#form")).to_be_visible()
        require_legible(page, f"form-{station}")
        for subject in ["state", "process"] if page.is_visible("[name=subject]") else [None]:
            if subject:
                page.select_option("[name=subject]", subject)
            for box in page.locator("#form [type=checkbox]:visible").all():
                box.check()
                require_taken()
                box.uncheck()
            for name in page.locator("#states option").all_text_contents():
                page.fill("[name=state]", name)
                require_taken()
    assert problems == []


KINDS = {
    "light": ("homodyne", {"state": "cat:1.85", "shots": 8000}, {"wigner"}, "efficiency"),
    "nmr": ("nmr4", {"state": "ground:4", "terms": "local"}, {"rho"}, "scans"),
    "wide": ("register", {"state": "brickwork:20,2", "shots": 5000}, {"errors"}, "learned"),
    "certified": (
        "register",
        {"state": "ghz:20", "shots": 3000, "certify": True},
        {"fidelity"},
        "Certificate",
    ),
    "process": ("transmon5", {"process": "cz", "shots": 6000}, {"ptm"}, "Error budget"),
}
ONLY_FOR_ONE_KIND = {"wigner", "errors", "ptm"}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_run_shows_its_own_state(browser, tmp_path, kind):
    station, request, figures, words = KINDS[kind]
    problems = []
    with serving(station, tmp_path) as (_, card), Client(data=tmp_path) as client:
        client.run(**request)
        for width, scheme in [(1280, "light"), (PHONE_WIDTH, "dark")]:
            page = open_page(browser, card["monitor"], problems, width, scheme)
            expect(page.locator("#lag")).to_have_text("done")
            expect(page.locator("#run")).to_contain_text(words, ignore_case=True)
            for figure in figures:
                expect(page.locator(f"#figure-{figure}")).to_be_visible()
            require_legible(page, f"{kind}-{scheme}")
            for figure in ONLY_FOR_ONE_KIND - figures - ({"errors"} if kind == "certified" else set()):
                expect(page.locator(f"#figure-{figure}")).to_have_count(0)
            if kind in ("wide", "certified", "process"):
                expect(page.locator("#downloads")).not_to_contain_text("Density matrix")
            page.close()
    assert problems == []


@pytest.mark.slow
def test_a_sweep_has_a_page(browser, tmp_path):
    problems = []
    with serving("register", tmp_path) as (_, card), Client(data=tmp_path) as client:
        series = client.sweep(CIRCUIT, "theta", [0, 0.7, 1.5], 1000, measures=["concurrence"], models=["mle"])
        page = open_page(browser, card["monitor"], problems)
        page.click("#run-sweep")
        expect(page.locator("#sweep-table")).to_contain_text(series[1].summary["run"])
        expect(page.locator("#sweep-figures .plot")).to_have_count(2)
        require_legible(page, "sweep")
    assert problems == []
