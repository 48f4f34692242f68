"""The matplotlib figure that a `Plot` is drawn on."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "text.parse_math": False,  # A name with a dollar sign stays as it is.
    "pdf.fonttype": 42,  # Journals refuse fonts of type 3.
    "svg.fonttype": "none",
}
_SCREEN_DPI = 160


class PrintFigure(Figure):
    """It needs no pyplot, so it changes none of the user's settings and opens no window."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(STYLE):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """For Jupyter."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DPI)
        return image.getvalue()
