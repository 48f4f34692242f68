"""A result as text."""

from tomolab.analysis._report import headline, preamble, tables_of
from tomolab.analysis._results import ExperimentResult
from tomolab.lab._cli.terminal import print_tables, printable


def print_summary(result: ExperimentResult, with_origin: bool = True) -> None:
    if result.run:
        station = f"{result.station}, simulated instruments" if result.simulated else result.station
        duty = "" if result.duty is None else f", duty {result.duty:.0%}"
        print(f"Run {result.run} on {station}: {result.status}{duty}")
    if result.source:
        print(printable(result.origin))
    if result.kind != "calibration":
        print(headline(result))
        for line in preamble(result):
            print(printable(line))
        if result.note:
            print(f"Note: {printable(result.note)}")
        if result.run and with_origin:
            print(printable(_origin(result)))
    print_tables(tables_of(result))


def _origin(result: ExperimentResult) -> str:
    parts = [
        result.calibration and f"calibration {result.calibration_version} ({result.calibration})",
        *(f"{name} = {value:g}" for name, value in (result.overrides or {}).items()),
        f"seed {result.seed}",
        f"tomolab {(result.software or {}).get('tomolab')}",
    ]
    return f"With {', '.join(filter(None, parts))}."
