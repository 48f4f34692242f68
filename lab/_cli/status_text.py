"""A station's status as text."""

from typing import Any

from tomolab.analysis._report import Table
from tomolab.lab._bus import OutputStatus, StationStatus
from tomolab.lab._cli.terminal import print_json, print_tables, printable

ROWS = 50


def show_status(fields: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(fields)
        return
    status = StationStatus.model_validate(fields)
    station = f"{status.station} (simulated)" if status.simulated else status.station
    print(f"{station}: {_doing(status)}")
    facts = {
        "Hold": status.hold and status.hold.text,
        "Fault": status.fault,
        "Read as on": _listed([output for output in status.outputs if not output.is_off]),
        "Read as off": _listed([output for output in status.outputs if output.is_off]),
        "Monitor": status.monitor,
        "Workers": ", ".join(status.workers) or "none",
        "Taking pushed records": ", ".join(status.pushed),
        "Refused messages": ", ".join(f"{count} {kind}" for kind, count in status.refused.items() if count),
    }
    print("\n".join(f"{name}: {printable(text)}" for name, text in facts.items() if text))
    if status.queue:
        print_tables([_queue_table(status)])


def _doing(status: StationStatus) -> str:
    if status.hold is not None and status.hold.cause != "pause":
        return "held"
    if status.held:
        return "paused"
    return f"running {status.active}" if status.active else "idle"


def _listed(outputs: list[OutputStatus]) -> str:
    return ", ".join(f"{output.path} ({output.age_s:,.0f} s ago)" for output in outputs)


def _queue_table(status: StationStatus) -> Table:
    rows = []
    for run in status.queue[:ROWS]:
        if run.steps:
            taken = f"{run.steps_done} of {run.steps} steps"
        else:
            taken = f"{run.taken:,} of {run.requested_shots:,} {run.unit}"
        rows.append([run.run, run.state, run.status, taken, run.note])
    more = status.queue_length - len(rows)
    remark = f"{more:,} more runs wait behind these." if more > 0 else ""
    return Table("Queue", ["Run", "State", "Status", "Taken", "Note"], rows, remark)
