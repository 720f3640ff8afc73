"""A shaped table as a `booktabs` tabular for the text width of a plain article, or one for each page that it fills."""

import re
from itertools import zip_longest

from reporting.shapes import Band, Shape

_SPECIAL = {char: f"\\{char}" for char in "&%$#_{}"} | {"\\": r"\textbackslash{}", "~": r"\~{}", "^": r"\^{}"}
_SYMBOLS = {"ε": r"$\varepsilon$", "±": r"$\pm$", "–": "--", "×": r"$\times$", "<": "$<$", ">": "$>$", "|": "$|$"}
_SYMBOLS |= {"†": r"$^\dagger$", "‡": r"$^\ddagger$", "§": r"$^\S$", "¶": r"$^\P$"}
_TALL = 40
"""More lines than this get a smaller font."""
_WIDE = 33
"""So does a table whose width, as `_ems` underestimates it, is above this."""
_WIDEST_NOTE = 38
_PAGE = 66
"""The lines that fit a page in that font, above a note."""


def tabular(shape: Shape) -> str:
    """The note stands beneath the last tabular."""
    width = max(len(band.labels) for band in shape.bands)
    pages: list[list[Band]] = [[]]
    for band in shape.bands:
        if pages[-1] and _height(_lines([*pages[-1], band], width, shape.intervals_beside)) > _PAGE:
            pages.append([])
        pages[-1].append(band)
    bodies = [_lines(bands, width, shape.intervals_beside) for bands in pages]
    ems = _ems(shape)
    is_large = max(map(_height, bodies)) > _TALL or ems > _WIDE
    size = r"\scriptsize\renewcommand{\arraystretch}{0.9}" if is_large else r"\footnotesize"
    bodies[-1] += [r"\addlinespace", _spanning(width, f"p{{{min(ems, _WIDEST_NOTE):.0f}em}}", _text(shape.note))]
    opening = rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}"
    tabulars = "\n\\par\\bigskip\n".join("\n".join([opening, *body, r"\end{tabular}"]) for body in bodies)
    return f"% Needs \\usepackage{{booktabs}}.\n{{{size}\\setlength{{\\tabcolsep}}{{3pt}}%\n{tabulars}}}\n"


def _lines(bands: list[Band], width: int, intervals_beside: bool) -> list[str]:
    """From the top rule to the bottom one. A heading is repeated only where it changes."""
    lines, heading = [], None
    for band in bands:
        if heading != (band.groups, band.labels):
            heading = (band.groups, band.labels)
            lines += [r"\midrule", *_heading(band), r"\midrule"]
        else:
            lines.append(r"\addlinespace[2pt]")
        if band.caption:
            lines.append(_spanning(width, "l", rf"\emph{{{_text(band.caption)}}}"))
        for row in band.rows:
            means, intervals = zip(*map(_cell, row), strict=True)
            if intervals_beside:
                lines.append(_line(tuple(f"{mean} {interval}".strip() for mean, interval in map(_cell, row))))
            elif any(intervals):
                lines += [_line(means), _line(intervals) + "[1pt]"]
            else:
                lines.append(_line(means))
    return [r"\toprule", *lines[1:], r"\bottomrule"]


def _height(lines: list[str]) -> float:
    """In lines of text. A rule or a gap is about half of one."""
    return sum(1 if "\\\\" in line else 0.5 for line in lines)


def _ems(shape: Shape) -> float:
    """A little under the table's width: a wider note would stretch the last column."""
    rows = []
    for band in shape.bands:
        rows.append([max(label.split("\n"), key=len) for label in band.labels])
        for row in band.rows:
            rows.append([cell if shape.intervals_beside else cell.partition(" ± ")[0] for cell in row])
    longest = [max(len(cell.strip("*")) for cell in column) for column in zip_longest(*rows, fillvalue="")]
    return sum(0.45 * characters + 0.7 for characters in longest) - 1


def _label(label: str) -> str:
    lines = r"\\".join(map(_text, label.split("\n")))
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{lines}\end{{tabular}}" if "\n" in label else lines


def _heading(band: Band) -> list[str]:
    if not band.groups:
        return [_line(tuple(map(_label, band.labels)))]
    span = (len(band.labels) - 1) // len(band.groups)
    groups = _line(("", *(rf"\multicolumn{{{span}}}{{c}}{{{_text(group)}}}" for group in band.groups)))
    rules = "".join(rf"\cmidrule(l){{{2 + k * span}-{1 + (k + 1) * span}}}" for k in range(len(band.groups)))
    return [groups, rules, _line(tuple(map(_label, band.labels)))]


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
