"""The examples of docs/files.md are read without a warning."""

import re
from pathlib import Path

import pytest

from tests.in_process import command

MANUAL = (Path(__file__).parents[3] / "docs/files.md").read_text("utf-8")
EXAMPLES = re.findall(r"```console\n(.*?)\$ tomolab (.*?)\n```", MANUAL, re.DOTALL)


@pytest.mark.parametrize(("files", "arguments"), EXAMPLES, ids=[arguments for _, arguments in EXAMPLES])
def test_an_example(tmp_path, monkeypatch, files, arguments):
    monkeypatch.chdir(tmp_path)
    for listing in files.split("$ cat ")[1:]:
        name, text = listing.split("\n", 1)
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    printed = command(*arguments.split(), "--dry-run")
    assert (printed.out[:5], printed.err) == ("Read ", "")
