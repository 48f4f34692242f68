"""The command line's options: none that a release had is lost, and each is a keyword in Python too."""

import copy
import inspect
import json
from dataclasses import fields
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.lab.cli.flags import commands_of, interface_of
from tomolab.analysis import FitOptions, InputError, State, read
from tomolab.analysis._experiments import SearchOptions
from tomolab.analysis._readers import ReadOptions
from tomolab.lab import RunRequest
from tomolab.lab._cli import acquire
from tomolab.lab._cli.application import app
from tomolab.lab._cli.disentangle import SearchFlags
from tomolab.lab._cli.file_flags import LayoutFlags, LightFlags, PhotonFlags
from tomolab.lab._cli.fitting import OfflineAnalysisFlags
from tomolab.lab._core import SweepPlan

RELEASED = json.loads(Path(__file__).with_name("released_flags.json").read_text())
"""Written from the first release's own command line. Entries may be added, but never changed or removed."""
COMMANDS = commands_of(app)


def names(group):
    return {field.name for field in fields(group)}


def help_of(*command):
    done = CliRunner().invoke(app, [*command, "--help"], terminal_width=80)
    assert done.exit_code == 0
    return done.output


TAKE_ANY_TEXT_NOW = {
    "fit": ["--bases"],
    "calibration show": ["--version", "--diff"],
    "calibration rollback": [1],
}
"""These options and arguments still take their path or number, and also a list of bases or a calibration's id."""


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_command_keeps_every_flag(name):
    now, released = interface_of(COMMANDS[name]), copy.deepcopy(RELEASED[name])
    for key in TAKE_ANY_TEXT_NOW.get(name, ()):
        was = released["arguments" if isinstance(key, int) else "options"][key]
        was["type"] = "str"
        was.pop("min", None)
    if name == "export":  # Without it the extension decides, and CSV is still what any other gives.
        del released["options"]["--format"]["default"]
    if name in ("run", "submit"):  # --process may stand in the place of --state.
        released["options"]["--state"]["required"] = False
        released["options"]["--sweep"]["type"] = "list"  # It may be given several times.
    for argument, was in zip(now["arguments"], released["arguments"], strict=True):
        assert argument == was or argument == was | {"required": False, "metavar": f"[{was['metavar']}]"}
    assert {flag: now["options"].get(flag) for flag in released["options"]} == released["options"]
    assert not any(now["options"][flag]["required"] for flag in now["options"].keys() - released["options"])


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_each_option_once(name):
    text = help_of(*name.split())
    listed = [line.split()[0] for line in text.splitlines() if line.startswith("  --")]
    assert sorted(listed) == sorted([*interface_of(COMMANDS[name])["options"], "--help"])
    assert all(parameter.help for parameter in COMMANDS[name].params)
    assert name.split()[0] in [line.split()[0] for line in help_of().splitlines() if line.startswith("  ")]


@pytest.mark.parametrize("name", ["run", "submit", "fit"])
def test_help_puts_the_common_options_first(name):
    common, _, others = help_of(name).partition("Options:\n")[2].partition("\n\n")
    assert all(f"  {flag} " in common for flag in ("--target", "--model", "--out", "--json"))
    assert "  --rank " in others.partition("Analysis:\n")[2].partition("\n\n")[0]


def test_each_flag_of_a_group_is_a_field_of_its_model():
    keywords = RunRequest.model_fields.keys() | FitOptions.model_fields.keys()
    assert names(acquire.RunFlags) | names(acquire.MeasurementFlags) <= keywords | {"process"}
    assert names(OfflineAnalysisFlags) <= FitOptions.model_fields.keys()
    assert names(SearchFlags) <= SearchOptions.model_fields.keys()
    flags = names(LayoutFlags) | names(PhotonFlags) | names(LightFlags)
    assert flags == names(ReadOptions) - {"povm", "references"}


def test_a_files_layout_has_the_defaults_of_read():
    _, *keywords, _ = inspect.signature(read).parameters.values()
    assert {keyword.name: keyword.default for keyword in keywords}.items() <= vars(ReadOptions()).items()


@pytest.fixture
def request_of(monkeypatch):
    """The request that `tomolab run` makes of some options."""

    class Made(Exception):
        pass

    def stop(request, *_):
        raise Made(request)

    def request_of(*options):
        with pytest.raises(Made) as made:
            CliRunner().invoke(app, ["run", "register", "--state", "bell", *options], catch_exceptions=False)
        return made.value.args[0]

    monkeypatch.setattr(SweepPlan, "of", stop)
    return request_of


def test_the_command_line_and_python_make_the_same_request(request_of):
    expected = RunRequest(
        state=State.parse("bell"),
        target=State.parse("ghz:2"),
        shots=5_000_000,
        qubits=("Q3", "Q4"),
        herald=True,
        seed=0,
        analysis=FitOptions(
            models=("mle", "rnn"),
            povm="pauli6",
            paulis=("XX", "ZZ"),
            purities=((0,), (0, 1)),
            until_error=0.1,
        ),
    )
    options = (
        "--target ghz:2 --qubits Q3,Q4 --herald --seed 0 --model MLE,rnn --povm Pauli-6 --until-error 0.1"
    )
    repeated = "--pauli xx --pauli ZZ --purity 0 --purity 0,1"
    assert request_of(*options.split(), *repeated.split()) == expected
    keywords = expected.analysis.model_dump(exclude_unset=True)
    own = {"target": "ghz:2", "shots": 5_000_000, "qubits": ("Q3", "Q4"), "herald": True, "seed": 0}
    assert RunRequest.of("bell", **own, **keywords) == expected
    assert request_of() == RunRequest(state=State.parse("bell"))


def test_a_platforms_options_are_json_or_else_text(request_of):
    given = ["rate=0.1", "lines=[1,2]", "fast=true", "mode=a=b", 'serial="12"', "limit=NaN"]
    request = request_of(*(f"--option={text}" for text in given))
    expected = {"rate": 0.1, "lines": [1, 2], "fast": True, "mode": "a=b", "serial": "12", "limit": "NaN"}
    assert request.platform_options == expected
    for text in ("rate", "=1"):
        with pytest.raises(InputError, match="should look like NAME=VALUE"):
            request_of("--option", text)
