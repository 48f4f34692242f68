"""A result as a notebook shows it."""

from collections.abc import Sequence
from html import escape

from tomolab.analysis._results import Table


def as_text(headline: str, tables: Sequence[Table], warnings: Sequence[str]) -> str:
    lines = [headline]
    for table in tables:
        widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
        lines.append("")
        lines += ["   ".join(map(str.ljust, row, widths)).rstrip() for row in (table.header, *table.rows)]
    return "\n".join([*lines, *(f"\nWarning: {text}" for text in warnings)])


def as_html(headline: str, tables: Sequence[Table], warnings: Sequence[str]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
            + "</tr>"
        )

    parts = [f"<p><b>{escape(headline)}</b></p>"]
    parts += [
        f'<p style="border-left: 3px solid #d9822b; padding-left: 8px">{escape(text)}</p>'
        for text in warnings
    ]
    for table in tables:
        body = "".join(row("td", cells) for cells in table.rows)
        parts.append(f"<table><thead>{row('th', table.header)}</thead><tbody>{body}</tbody></table>")
        parts.append(f"<p><small>{escape(table.remark)}</small></p>")
    # The classes keep MathJax from reading a user's dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
