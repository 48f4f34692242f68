import http.client
import json
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import open_page, plotted
from tests.commands import background, eventually, serving, tomolab
from tomolab.analysis import InputError, Shots
from tomolab.lab import Client, ServiceError

NOTE = "<img src=x onerror=alert(1)> & co"


def test_a_physicist_submits_watches_pauses_resumes_and_aborts(browser, tmp_path):
    problems = []
    with serving("transmon5", tmp_path, "--paced") as (process, card):
        page = open_page(browser, card["monitor"], problems)
        expect(page.locator("#no-run")).to_be_visible()
        page.click("nav >> text=Queue")
        for name, value in {"state": "ghz:3", "shots": "5000000", "note": NOTE}.items():
            page.fill(f"[name={name}]", value)
        page.click("#dry-run")
        expect(page.locator("#form-result")).to_contain_text("No limit is violated")
        page.click("#submit")
        expect(page.locator("#run-status")).to_have_text("running")
        for key in ("fidelity", "rho", "correlations", "learning", "iq", "readout"):
            first = eventually(lambda key=key: plotted(page, key))
            eventually(lambda key=key, first=first: plotted(page, key) != first)
        expect(page.locator("#run-subtitle")).to_contain_text(NOTE)
        page.click("#pause")
        expect(page.locator("#run-status")).to_have_text("paused")
        shots = page.inner_text("#shots")
        page.click("#resume")
        expect(page.locator("#shots")).not_to_have_text(shots)
        page.click("#abort")
        expect(page.locator("#run-status")).to_have_text("aborted")
        expect(page.locator("#lag")).to_have_text("done")

        late = open_page(browser, card["monitor"], problems, width=390)
        expect(late.locator("#tables")).to_have_text(page.text_content("#tables"))
        eventually(
            lambda: all(
                plotted(late, key) == plotted(page, key)
                for key in ("fidelity", "rho", "learning", "iq", "readout")
            )
        )
        assert late.evaluate("document.documentElement.scrollWidth") <= 390
        late.close()
        with page.expect_download() as download:
            page.click("text=Result (JSON)")
        assert json.loads(download.value.path().read_text())["note"] == NOTE

        with Client(data=tmp_path) as client:
            client.wait(client.submit("bell", 2000, models=["mle"]))
        page.click("nav >> text=History")
        expect(page.locator("#history [type=checkbox]")).to_have_count(2)
        for index in (0, 1):
            page.locator("#history [type=checkbox]").nth(index).check()
        eventually(lambda: plotted(page, "both-fidelity"))
        page.click("nav >> text=Instruments")
        expect(page.locator("#instruments")).to_contain_text("6.94 GHz")
        assert page.locator("img").count() == 0
        assert problems == []
        process.kill()
        expect(page.locator("#lost")).to_be_visible()
    with serving("transmon5", tmp_path, "--workers", 0):
        expect(page.locator("#lost")).to_be_hidden()


def ask(url, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    try:
        sent = {"Content-Type": "application/json"} | {
            name.replace("_", "-"): value for name, value in headers.items()
        }
        connection.request(
            "GET" if body is None else "POST", path, None if body is None else json.dumps(body), sent
        )
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def test_another_page_cant_act_and_a_form_names_no_file(tmp_path):
    (tmp_path / "state.qasm").write_text("OPENQASM 2.0; qreg q[1];")
    with serving("external", tmp_path, "--workers", 0) as (_, card):
        url = card["monitor"]
        assert ask(url, "/api/pause", {}, Origin="http://pages.example")[0] == 403
        assert ask(url, "/api/pause", {}, Host="pages.example", Origin="http://pages.example")[0] == 400
        assert ask(url, "/api/pause", {}, Content_Type="text/plain")[0] == 415
        assert (
            "Unknown state" in ask(url, "/api/submit", {"state": str(tmp_path / "state.qasm"), "shots": 1})[1]
        )
        assert ask(url, "/api/runs/..%2Fstate")[0] in (400, 404)
        status = json.loads(ask(url, "/api/status")[1])
        assert (status["held"], status["refused"]["web"]) == (False, 3)
        assert ask(url, "/api/pause", {}, Origin=url.rstrip("/"))[0] == 200


def test_keys_and_tokens_keep_viewing_apart_from_control(tmp_path):
    assert (
        "needs keys" in tomolab("serve", "external", "--host", "0.0.0.0", "--data", tmp_path, status=2).stderr
    )
    keys, others = tmp_path / "keys", tmp_path / "others"
    for folder in (keys, others):
        tomolab("keys", folder)
    tokens = {
        role: "Bearer " + json.loads((keys / f"{role}.key").read_text())["token"]
        for role in ("view", "control")
    }
    forged = json.loads((others / "control.key").read_text()) | {
        "service": json.loads((keys / "view.key").read_text())["service"]
    }
    (tmp_path / "forged.key").write_text(json.dumps(forged))
    with serving("external", tmp_path, "--keys", keys, "--workers", 0) as (_, card):
        address, url = card["address"], card["monitor"]
        for key in (None, tmp_path / "forged.key"):
            with (
                Client(address, keys=key, timeout_s=0.5) as stranger,
                pytest.raises(ServiceError, match="keys"),
            ):
                stranger.status()
        with Client(address, keys=keys / "view.key") as viewer:
            with pytest.raises(InputError, match="viewing only"):
                viewer.pause()
            refused = viewer.status()["refused"]
        assert (refused["unauthenticated"] >= 2, refused["unauthorised"]) == (True, 1)
        assert [
            ask(url, "/api/status", Authorization=token)[0] for token in ("", "Bearer x", tokens["view"])
        ] == [401, 401, 200]
        assert [
            ask(url, "/api/resume", {}, Authorization=tokens[role])[0] for role in ("view", "control")
        ] == [403, 200]
        with (
            background("worker", "--connect", address, "--keys", keys / "control.key"),
            Client(address, keys=keys) as client,
        ):
            with client.push(models=["linear"]) as run:
                run.add(Shots(np.zeros((9, 1)), np.ones((9, 1))))
            assert client.wait(run.run, 90).rho[1, 1] == pytest.approx(1)


@pytest.mark.slow
def test_fifty_qubits_show_correlations_in_place_of_a_matrix(browser, tmp_path):
    problems = []
    with serving("register", tmp_path) as (_, card), Client(data=tmp_path) as client:
        with pytest.raises(InputError, match="--model mpo"):
            client.submit("ghz:50", models=["mle"])
        run = client.submit("ghz:50", 10**7, certify=True)
        page = open_page(browser, card["monitor"], problems)
        first = eventually(lambda: plotted(page, "correlations"))
        eventually(lambda: plotted(page, "correlations") != first)
        eventually(lambda: client.result(run).summary["estimates"].get("mpo", {}).get("bond") == 2)
        expect(page.locator("#tables")).to_contain_text("Certificate")
        assert not page.locator("#figure-rho").count()
        summary = client.result(run).summary
    assert summary["fidelity"]["low"] < summary["truth"]["fidelity"] < summary["fidelity"]["high"]
    assert not problems


@pytest.mark.slow
def test_a_wide_circuits_fidelity_and_error_map_form_live(browser, tmp_path):
    problems = []
    with serving("register", tmp_path) as (_, card), Client(data=tmp_path) as client:
        run = client.submit("brickwork:30,2", 10**7)
        page = open_page(browser, card["monitor"], problems)
        for figure in ("errors", "learned-fidelity"):
            first = eventually(lambda figure=figure: plotted(page, figure))
            eventually(lambda figure=figure, first=first: plotted(page, figure) != first)
        expect(page.locator("#fidelity-label")).to_have_text(
            "fidelity of the learned state, with no interval yet"
        )

        def is_near_the_truth():
            summary = client.result(run).summary
            return abs(summary["estimates"]["mpo"]["fidelity"] - summary["truth"]["fidelity"]) < 0.05

        eventually(is_near_the_truth)
        assert client.progress(run)["status"] == "running"
    assert not problems
