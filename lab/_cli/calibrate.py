"""Commands that calibrate a station, and manage its calibrations."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from tomolab.lab._cli import options as o

if TYPE_CHECKING:
    from tomolab.lab._calibration import Version, Versions
    from tomolab.lab._station import Station

app = typer.Typer()
manage = typer.Typer(
    help="Show a station's calibration, set a value, or go back to an earlier one.", no_args_is_help=True
)
app.add_typer(manage, name="calibration")


def _open(station: str, data: Path | None) -> "tuple[Station, Versions]":
    from tomolab.lab._calibration import Versions
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    loaded = Station.load(station)
    return loaded, Versions(Store(data), loaded)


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
    note: Annotated[str, Option(help="Kept with the run.")] = "",
    paced: o.Paced = False,
    hold: o.Hold = False,
    monitor: o.Monitor = True,
    connect: o.Connect = None,
    keys: o.Keys = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write result.json and report.html here.")] = None,
    json: o.Json = False,
) -> None:
    """Measure, fit and update what is stale or fails its quick check."""
    from tomolab.analysis import InputError
    from tomolab.analysis._report import Table
    from tomolab.lab._calibration import CalibrationRequest, calibratable, steps_of
    from tomolab.lab._cli import output, session, summary
    from tomolab.lab._platforms import load_platform
    from tomolab.lab._store import Store

    request = CalibrationRequest(
        routines=o.names(" ".join(routines or ()).lower()) or (),
        qubits=o.names(qubits),
        everything=everything,
        note=note,
        seed=seed,
    )
    if connect is not None and dry_run:
        raise InputError("--dry-run reads the station's store, so it can't go with --connect.")
    output.check_folder(out)
    if connect is None:
        loaded, versions = _open(station, data)
        current = versions.current()
        steps = steps_of(calibratable(load_platform(loaded), loaded.name), current.values, request)
        if dry_run:
            plan = {
                step.name: "asked for"
                if routines or everything
                else step.staleness(current.measured, steps)
                or ("if it fails its check" if step.routine.check else None)
                for step in steps
            }
            if json:
                output.print_json({"steps": plan})
            else:
                summary.print_tables(
                    [Table("", ["Step", "To be taken"], [[name, why or "no"] for name, why in plan.items()])]
                )
            return
        service: Any = session.service_for(loaded, Store(data), [], paced, monitor, hold, analysed=False)
    else:
        service = session.connect(station, data, connect, keys)[0]
    with service as client:
        (fit,) = session.see_through(client, [client.calibrate(**dict(request))])
        output.show_run(fit, out, json)


def _show_change(old: "Version", new: "Version", as_json: bool) -> None:
    from tomolab.lab._calibration import difference, difference_table
    from tomolab.lab._cli import output, summary

    if as_json:
        output.print_json(
            {
                "version": new.number,
                "id": new.id,
                "against": old.number,
                "changes": difference(old.values, new.values),
            }
        )
        return
    table = difference_table(old, new)
    print(
        f"Calibration {new.number} ({new.id}) differs from {old.number} in {len(table.rows) or 'none'} of its values."
    )
    summary.print_tables([table] if table.rows else [])


@manage.command()
def show(
    station: o.StationName,
    version: Annotated[
        int | None, Option(min=0, help="By default the current one; 0 is the station file's.")
    ] = None,
    diff: Annotated[
        int | None, Option(min=0, metavar="VERSION", help="Give only what differs from this version.")
    ] = None,
    yaml: Annotated[bool, Option("--yaml", help="Print its values as a station file's section.")] = False,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Show what was measured and when, and list the versions."""
    from ruamel.yaml import YAML

    from tomolab.lab._calibration import measured_table, versions_table
    from tomolab.lab._cli import output, summary

    loaded, versions = _open(station, data)
    current = versions.current()
    shown = current if version is None else versions.get(version)
    if diff is not None:
        _show_change(versions.get(diff), shown, json)
    elif yaml:
        writer = YAML(typ="safe")
        writer.width, writer.representer.sort_base_mapping_type_on_output = 110, False
        writer.dump({"calibration": shown.values}, sys.stdout)
    elif json:
        output.print_json(shown.summary() | {"versions": versions.numbers()})
    else:
        print(
            f"Calibration {shown.number} ({shown.id}) of {loaded.name}, from {shown.source}. --yaml prints its values."
        )
        tables = measured_table(shown), versions_table(versions.recent(), current)
        summary.print_tables(table for table in tables if table.rows)


def _adopt(station: "Station", versions: "Versions", draft: "Version", as_json: bool) -> None:
    from tomolab.analysis import InputError
    from tomolab.lab._calibration import calibratable
    from tomolab.lab._platforms import load_platform

    if violations := calibratable(load_platform(station), station.name).violations(draft.values):
        raise InputError("\n".join(violations))
    _show_change(
        versions.current(), versions.add(draft.values, draft.measured, draft.source, draft.parent), as_json
    )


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

    if len(settings) == 2 and "=" not in "".join(settings):  # as `tomolab set` takes them
        settings = ["=".join(settings)]
    loaded, versions = _open(station, data)
    current, changes = versions.current(), dict(map(parse_setting, settings))
    fields = {
        "values": overridden(current.values, changes),
        "source": f"setting {', '.join(changes)}",
        "parent": current.number,
    }
    _adopt(loaded, versions, current.model_copy(update=fields), json)


@manage.command()
def rollback(
    station: o.StationName,
    version: Annotated[int | None, Argument(min=0, help="By default, the one before the current.")] = None,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Go back to an earlier version. It is added as the newest, so nothing is lost."""
    loaded, versions = _open(station, data)
    earlier = versions.earlier(version)
    _adopt(loaded, versions, earlier.model_copy(update={"source": f"a rollback to {earlier.number}"}), json)
