"""Commands that calibrate a station, and manage its calibrations."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

if TYPE_CHECKING:
    from tomolab.lab._calibration import Step, Version, Versions
    from tomolab.lab._station import Station

app = Commands("The station")
manage = typer.Typer(
    help="Show a station's calibration, set a value, or go back to an earlier one.", no_args_is_help=True
)
app.typer.add_typer(manage, name="calibration", rich_help_panel=app.panel)


def _open(station: str, data: Path | None) -> "tuple[Station, Versions]":
    from tomolab.lab._calibration import Versions
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    loaded = Station.load(station)
    return loaded, Versions(Store.of(loaded, data), loaded)


@app.command()
def calibrate(
    station: o.StationName,
    routines: Annotated[
        list[str] | None,
        Argument(metavar="[ROUTINE...]", help="Take just these, whatever their age. --dry-run lists all."),
    ] = None,
    qubits: Annotated[str | None, Option(metavar="Q4,Q5", help="Only these qubits and their gates.")] = None,
    everything: Annotated[
        bool, Option("--all", help="Take also what is recent and passes its check.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="List the steps, and say which are stale.")] = False,
    note: o.Note = "",
    *,
    location: o.ServiceLocation,
    own_service: o.OwnService,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Measure, fit and update what is stale or fails its quick check."""
    from tomolab.analysis import InputError
    from tomolab.lab._calibration import CalibrationRequest, calibratable, steps_of
    from tomolab.lab._cli import output, session
    from tomolab.lab._platforms import load_platform

    request = CalibrationRequest(
        routines=o.names(" ".join(routines or ()).lower()) or (),
        qubits=o.names(qubits),
        everything=everything,
        note=note,
        seed=seed,
    )
    if location.connect is not None and dry_run:
        raise InputError("--dry-run reads the station's store, so it can't go with --connect.")
    output.check_folder(out)
    if location.connect is None:
        loaded, versions = _open(station, location.data)
        current = versions.current()
        steps = steps_of(calibratable(load_platform(loaded), loaded.name), current.values, request)
        if dry_run:
            _show_plan(steps, current, bool(routines) or everything, json)
            return
    with session.client_for(station, location, own_service, [], analysed=False) as client:
        (report,) = session.see_through(client, [client.calibrate(**dict(request))])
        output.show_run(report, out, json)


def _show_plan(steps: "list[Step]", current: "Version", all_asked_for: bool, as_json: bool) -> None:
    """Say of each step why it would be taken."""
    from tomolab.analysis._report import Table
    from tomolab.lab._cli import terminal

    reasons = {}
    for step in steps:
        reason = "asked for" if all_asked_for else step.staleness(current.measured, steps)
        if not reason and step.routine.check:
            reason = "if it fails its check"
        reasons[step.name] = reason
    if as_json:
        terminal.print_json({"steps": reasons})
    else:
        rows = [[name, reason or "no"] for name, reason in reasons.items()]
        terminal.print_tables([Table("", ["Step", "To be taken"], rows)])


def _show_change(old: "Version", new: "Version", as_json: bool) -> None:
    from tomolab.lab._calibration import difference, difference_table
    from tomolab.lab._cli import terminal

    if as_json:
        changes = difference(old.values, new.values)
        terminal.print_json({"version": new.number, "id": new.id, "against": old.number, "changes": changes})
        return
    table = difference_table(old, new)
    print(
        f"Calibration {new.number} ({new.id}) differs from {old.number} in {len(table.rows) or 'none'} of its values."
    )
    terminal.print_tables([table] if table.rows else [])


@manage.command()
def show(
    station: o.StationName,
    version: Annotated[
        str | None, Option(help="Its number or id. By default the current one; 0 is the station file's.")
    ] = None,
    diff: Annotated[
        str | None, Option(metavar="VERSION", help="Give only what differs from this version.")
    ] = None,
    yaml: Annotated[bool, Option("--yaml", help="Print its values as a station file's section.")] = False,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Show what was measured and when, and list the versions."""
    from ruamel.yaml import YAML

    from tomolab.lab._calibration import measured_table, versions_table
    from tomolab.lab._cli import terminal

    loaded, versions = _open(station, data)
    current = versions.current()
    shown = current if version is None else versions.named(version)
    if diff is not None:
        _show_change(versions.named(diff), shown, json)
    elif yaml:
        writer = YAML(typ="safe")
        writer.width = 110
        writer.representer.sort_base_mapping_type_on_output = False
        writer.dump({"calibration": shown.values}, sys.stdout)
    elif json:
        terminal.print_json(shown.summary() | {"versions": versions.numbers()})
    else:
        print(
            f"Calibration {shown.number} ({shown.id}) of {loaded.name}, from {shown.source}. --yaml prints its values."
        )
        tables = measured_table(shown), versions_table(versions.recent(), current)
        terminal.print_tables(table for table in tables if table.rows)


def _adopt(station: "Station", versions: "Versions", draft: "Version", as_json: bool) -> None:
    """Make the draft the current version, if it keeps within the station's limits."""
    from tomolab.analysis import InputError
    from tomolab.lab._calibration import calibratable, remember_store
    from tomolab.lab._platforms import load_platform

    platform = calibratable(load_platform(station), station.name)
    if violations := platform.violations(platform.setup(draft.values)):
        raise InputError("\n".join(violations))
    before = versions.current()
    remember_store(station, versions.store)
    _show_change(before, versions.add(draft.values, draft.measured, draft.source, draft.parent), as_json)


@manage.command("set")
def set_values(
    station: o.StationName,
    settings: Annotated[
        list[str], Argument(metavar="PATH=VALUE...", help="Such as qubits.Q4.pi_amplitude_v=0.06.")
    ],
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Make a new version with some values set by hand."""
    from tomolab.lab._calibration import overridden
    from tomolab.lab._cli.series import parse_setting

    if len(settings) == 2 and "=" not in "".join(settings):  # PATH VALUE, as `tomolab set` takes them.
        settings = ["=".join(settings)]
    loaded, versions = _open(station, data)
    current = versions.current()
    changes = dict(map(parse_setting, settings))
    fields = {
        "values": overridden(current.values, changes),
        "source": f"setting {', '.join(changes)}",
        "parent": current.number,
    }
    _adopt(loaded, versions, current.model_copy(update=fields), json)


@manage.command()
def rollback(
    station: o.StationName,
    version: Annotated[
        str | None, Argument(help="Its number or id. By default, the one before the current.")
    ] = None,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Go back to an earlier version. It is added as the newest, so nothing is lost."""
    loaded, versions = _open(station, data)
    earlier = versions.earlier(version)
    _adopt(loaded, versions, earlier.model_copy(update={"source": f"a rollback to {earlier.number}"}), json)
