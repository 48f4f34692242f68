"""Commands for the morning after: looking at stored runs, annotating, comparing, removing and keeping them."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands
from tomolab.lab._cli.options import archive_of

app = Commands("Stored runs")


@app.command()
def show(run: o.RunId, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """Show a run's request, result, refits, calibration, overrides, note and tags."""
    from tomolab.lab._cli import sweeps
    from tomolab.lab._cli.run_text import show_stored_run
    from tomolab.lab._store import is_sweep

    if is_sweep(run):
        sweeps.show(sweeps.load(run, location), None, json)
        return
    with archive_of(location) as archive, archive.open(run, with_batches=False) as file:
        show_stored_run(file, json)


def _runs_meant(word: str, location: o.ServiceLocation) -> list[str]:
    """All points of a sweep, or the one run."""
    from tomolab.lab._store import is_sweep

    if not is_sweep(word):
        return [word]
    from tomolab.lab._cli import sweeps

    return [row["run"] for row in sweeps.rows_of(word, location)]


def _annotate(word: str, location: o.ServiceLocation, as_json: bool, **changes: Any) -> None:
    from tomolab.lab._cli import terminal
    from tomolab.lab._store import Annotation

    with archive_of(location) as archive:
        *_, run = (archive.annotate(each, Annotation(**changes)) for each in _runs_meant(word, location))
        with archive.open(run, with_batches=False) as file:
            info = file.info
    if "adopt" in changes:
        text = f"The result of run {run} is {f'refit {info.adopted}' if info.adopted else 'its own'}."
    elif "note" in changes:
        text = f"The note of run {run}: {' / '.join(info.note.splitlines()) or 'none'}"
    else:
        text = f"The tags of run {run}: {', '.join(info.tags) or 'none'}"
    fields = info.model_dump(mode="json", include={"run", "note", "tags", "adopted"})
    terminal.show(fields, terminal.printable(text), as_json)


@app.command()
def note(
    run: o.RunId,
    text: Annotated[
        str, Argument(metavar="TEXT", help="It is added to the run's note, as a line of its own.")
    ],
    *,
    replace: Annotated[bool, Option("--replace", help="Drop what the note said before.")] = False,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """Add to a run's note."""
    _annotate(run, location, json, note=text, replaces_note=replace)


@app.command()
def tag(
    run: o.RunId,
    tags: Annotated[list[str], Argument(metavar="TAG...", help="Words by which `runs --tag` finds it.")],
    *,
    remove: Annotated[bool, Option("--remove", help="Take these tags away instead.")] = False,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """Tag a run."""
    _annotate(run, location, json, **{"remove_tags" if remove else "add_tags": o.tags_in(tags)})


@app.command()
def adopt(
    run: o.RunId,
    refit: Annotated[int, Argument(min=0, help="Its number, which `show` lists; 0 is the run's own fit.")],
    *,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """Make one of a run's refits its result."""
    _annotate(run, location, json, adopt=refit)


@app.command()
def diff(first: o.RunId, second: o.RunId, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """Show what differs between two runs: in the request, calibration, instruments' settings and result."""
    from tomolab.lab._cli.run_text import show_differences
    from tomolab.lab._offline import differences

    with (
        archive_of(location) as archive,
        archive.open(first, with_batches=False) as one,
        archive.open(second, with_batches=False) as other,
    ):
        show_differences((one.info.run, other.info.run), differences(one, other), json)


@app.command()
def remove(run: o.RunId, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """Move a run to the store's trash, from which `import` brings it back."""
    from tomolab.lab._cli import terminal

    with archive_of(location) as archive:
        removed = [archive.remove(each) for each in _runs_meant(run, location)]
    text = "\n".join(
        f"Run {run} is now {path}\n`tomolab import {run}` brings it back." for run, path in removed
    )
    terminal.show(
        {"run": removed[0][0], "path": removed[0][1], "runs": [run for run, _ in removed]}, text, json
    )


@app.command("import")
def import_file(
    source: Annotated[
        str, Argument(metavar="FILE", help="A file from `export --format run`, or the id of a removed run.")
    ],
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Add an exported run to the store, or bring a removed one back."""
    from tomolab.lab._cli import terminal
    from tomolab.lab._store import Store, import_run

    store, path = Store(data), Path(source)
    run, is_new = import_run(store, path if path.exists() else store.find_in_trash(source) or path)
    text = f"Run {run} is {'now' if is_new else 'already'} in {store.folder}."
    terminal.show({"run": run, "imported": is_new}, text, json)


@app.command()
def backup(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A new or empty folder, or an earlier backup.")],
    *,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """Copy the store consistently, even during a run. `--data FOLDER` opens the copy."""
    from tomolab.lab._cli import terminal
    from tomolab.lab._client import back_up

    with archive_of(location) as archive:
        done = back_up(archive, folder)
    text = f"{folder} has the {done.runs:,} runs of {archive.name}. {done.copied:,} were new or had changed."
    terminal.show({"folder": str(folder), **done._asdict()}, text, json)
    terminal.print_warnings(done.warnings)
