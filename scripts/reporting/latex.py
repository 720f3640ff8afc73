"""A shaped table as one `booktabs` tabular that fits the text width of a plain article."""

import re
from itertools import zip_longest

from reporting.shapes import Band, Shape

_SPECIAL = {char: f"\\{char}" for char in "&%$#_{}"} | {"\\": r"\textbackslash{}", "~": r"\~{}", "^": r"\^{}"}
_SYMBOLS = {"ε": r"$\varepsilon$", "±": r"$\pm$", "–": "--", "×": r"$\times$", "<": "$<$", ">": "$>$", "|": "$|$"}
_TALL = 45


def tabular(shape: Shape) -> str:
    """Intervals stand beneath their means, and the note beneath the table."""
    width, lines, heading = max(len(band.labels) for band in shape.bands), [], None
    for band in shape.bands:
        if heading != (heading := (band.groups, band.labels)):
            lines += [r"\midrule", *_heading(band)]
        lines += [r"\midrule", *[_spanning(width, "l", rf"\emph{{{_text(band.caption)}}}")] * bool(band.caption)]
        for row in band.rows:
            means, intervals = zip(*map(_cell, row), strict=True)
            lines += [_line(means), *[_line(intervals) + "[2pt]"] * any(intervals)]
    size = r"\scriptsize" if len(lines) > _TALL else r"\footnotesize"
    note = _spanning(width, f"p{{{_ems(shape):.0f}em}}", _text(shape.note))
    body = "\n".join([r"\toprule", *lines[1:], r"\bottomrule", r"\addlinespace", note])
    columns = "l" + "r" * (width - 1)
    return (
        "% Needs \\usepackage{booktabs}.\n"
        f"{{{size}\\setlength{{\\tabcolsep}}{{4pt}}%\n\\begin{{tabular}}{{{columns}}}\n{body}\n\\end{{tabular}}}}\n"
    )


def _ems(shape: Shape) -> float:
    """A little under the table's width: a wider note would stretch the last column."""
    rows = [
        [cell.strip("*").partition(" ± ")[0] for cell in row]
        for band in shape.bands
        for row in (band.labels, *band.rows)
    ]
    return sum(0.47 * max(map(len, column)) + 0.9 for column in zip_longest(*rows, fillvalue="")) - 1


def _heading(band: Band) -> list[str]:
    if not band.groups:
        return [_line(tuple(map(_text, band.labels)))]
    span = (len(band.labels) - 1) // len(band.groups)
    groups = _line(("", *(rf"\multicolumn{{{span}}}{{c}}{{{_text(group)}}}" for group in band.groups)))
    rules = "".join(rf"\cmidrule(l){{{2 + k * span}-{1 + (k + 1) * span}}}" for k in range(len(band.groups)))
    return [groups, rules, _line(tuple(map(_text, band.labels)))]


def _cell(cell: str) -> tuple[str, str]:
    mean, _, half_width = cell.strip("*").partition(" ± ")
    mean = re.sub(r"^-(?=\d)", "$-$", _text(mean))
    return rf"\textbf{{{mean}}}" if cell.startswith("**") else mean, half_width and rf"{{\scriptsize$\pm${half_width}}}"


def _spanning(width: int, column: str, content: str) -> str:
    return _line((rf"\multicolumn{{{width}}}{{{column}}}{{{content}}}",))


def _line(cells: tuple[str, ...]) -> str:
    line = " & ".join(cells) + r" \\"
    return "{}" + line if line.startswith(("[", "*")) else line  # Or the line break before it would swallow these.


def _text(text: str) -> str:
    return text.translate(str.maketrans(_SPECIAL | _SYMBOLS))
