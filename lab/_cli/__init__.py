"""The `tomolab` command. Commands import what they need when they run, so that --help is quick."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._cli.application import main
else:
    __getattr__ = lazy_face(__name__)
