"""A table's layout as a `booktabs` tabular for a plain article, or as one tabular for each page that it fills."""

# pandas' `Styler.to_latex` and tabulate's `latex_booktabs` write one grid under one heading. Our tables have several
# sections, with captions, changing headings and page breaks, so a library would only join the cells of a line.
# Nor does their escaping suffice: both leave ε, † and | as they are, and a [ or a * at the start of a line.

import re
from itertools import zip_longest
from typing import NamedTuple

from reporting.layout import Layout, Line, Section

_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\~{}",
        "^": r"\^{}",
        "<": "$<$",
        ">": "$>$",
        "|": "$|$",
        "ε": r"$\varepsilon$",
        "±": r"$\pm$",
        "–": "--",
        "×": r"$\times$",
        "†": r"$^\dagger$",
        "‡": r"$^\ddagger$",
        "§": r"$^\S$",
        "¶": r"$^\P$",
    }
)

_USUAL_FONT = r"\footnotesize"
_SMALL_FONT = r"\scriptsize\renewcommand{\arraystretch}{0.9}"
_TALL_LINES = 40
"""A table with more lines than this gets the small font."""
_WIDE_EMS = 33
"""A table that `_width_in_ems` finds wider than this gets the small font."""
_WIDEST_NOTE_EMS = 38
_PAGE_LINES = 66
"""The lines that fit a page in the small font, above a note."""

_CHARACTER_EMS = 0.45
_COLUMN_GAP_EMS = 0.7


class _Cell(NamedTuple):
    """A cell's two parts in LaTeX. The interval is empty if there is none."""

    mean: str
    interval: str


def tabular(layout: Layout) -> str:
    """The LaTeX for a table, with its note beneath the last tabular."""
    columns = max(len(section.labels) for section in layout.sections)
    bodies = [_body(sections, columns, layout.intervals_beside) for sections in _pages(layout, columns)]
    width = _width_in_ems(layout)
    is_large = max(map(_height, bodies)) > _TALL_LINES or width > _WIDE_EMS
    font = _SMALL_FONT if is_large else _USUAL_FONT

    note_width = min(width, _WIDEST_NOTE_EMS)
    note = _multicolumn(columns, f"p{{{note_width:.0f}em}}", _escaped(layout.note))
    bodies[-1] += [r"\addlinespace", _line([note])]

    alignment = "l" + "r" * (columns - 1)
    tabulars = ["\n".join([rf"\begin{{tabular}}{{{alignment}}}", *body, r"\end{tabular}"]) for body in bodies]
    content = "\n\\par\\bigskip\n".join(tabulars)
    return f"% Needs \\usepackage{{booktabs}}.\n{{{font}\\setlength{{\\tabcolsep}}{{3pt}}%\n{content}}}\n"


def _pages(layout: Layout, columns: int) -> list[list[Section]]:
    """The sections on each page. No section is split."""
    pages: list[list[Section]] = [[]]
    for section in layout.sections:
        height = _height(_body([*pages[-1], section], columns, layout.intervals_beside))
        if pages[-1] and height > _PAGE_LINES:
            pages.append([])
        pages[-1].append(section)
    return pages


def _body(sections: list[Section], columns: int, intervals_beside: bool) -> list[str]:
    """The lines from the top rule to the bottom one. A heading is repeated only where it changes."""
    lines = []
    previous = None
    for section in sections:
        if previous is None:
            lines += [r"\toprule", *_heading(section), r"\midrule"]
        elif (section.groups, section.labels) != (previous.groups, previous.labels):
            lines += [r"\midrule", *_heading(section), r"\midrule"]
        else:
            lines.append(r"\addlinespace[2pt]")
        if section.caption:
            caption = rf"\emph{{{_escaped(section.caption)}}}"
            lines.append(_line([_multicolumn(columns, "l", caption)]))
        for row in section.rows:
            lines += _row_lines(row, intervals_beside)
        previous = section
    return [*lines, r"\bottomrule"]


def _heading(section: Section) -> list[str]:
    """The line of labels, beneath a line of underlined groups if there are any."""
    labels = _line([_label(label) for label in section.labels])
    if not section.groups:
        return [labels]
    span = (len(section.labels) - 1) // len(section.groups)
    groups = [_multicolumn(span, "c", _escaped(group)) for group in section.groups]
    rules = ""
    for k in range(len(groups)):
        first = 2 + k * span  # LaTeX counts from 1, and the first column is in no group.
        last = first + span - 1
        rules += rf"\cmidrule(l){{{first}-{last}}}"
    return [_line(["", *groups]), rules, labels]


def _label(label: str) -> str:
    """A column's label. One with line breaks is a small tabular of its own."""
    if "\n" not in label:
        return _escaped(label)
    lines = _escaped(label).replace("\n", r"\\")
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{lines}\end{{tabular}}"


def _row_lines(row: Line, intervals_beside: bool) -> list[str]:
    """One line for a row, or two if it has intervals that go beneath their means."""
    cells = [_cell(text) for text in row]
    if intervals_beside:
        return [_line([f"{cell.mean} {cell.interval}".strip() for cell in cells])]
    lines = [_line([cell.mean for cell in cells])]
    intervals = [cell.interval for cell in cells]
    if any(intervals):
        lines.append(_line(intervals) + "[1pt]")
    return lines


def _cell(text: str) -> _Cell:
    mean, _, half_width = text.strip("*").partition(" ± ")
    mean = re.sub(r"^-(?=\d)", "$-$", _escaped(mean))  # A minus sign, and not a hyphen.
    if text.startswith("**"):
        mean = rf"\textbf{{{mean}}}"
    interval = rf"{{\scriptsize$\pm${half_width}}}" if half_width else ""
    return _Cell(mean, interval)


def _height(lines: list[str]) -> float:
    """The height in lines of text. A rule or a gap is about half of one."""
    return sum(1 if r"\\" in line else 0.5 for line in lines)


def _width_in_ems(layout: Layout) -> float:
    """A little under the table's width, since a wider note would stretch the last column."""
    rows = []
    for section in layout.sections:
        rows.append([max(label.split("\n"), key=len) for label in section.labels])
        for row in section.rows:
            if layout.intervals_beside:
                rows.append(row)
            else:
                rows.append([text.partition(" ± ")[0] for text in row])
    columns = zip_longest(*rows, fillvalue="")
    lengths = [max(len(text.strip("*")) for text in column) for column in columns]
    return sum(_CHARACTER_EMS * length + _COLUMN_GAP_EMS for length in lengths) - 1


def _multicolumn(span: int, alignment: str, content: str) -> str:
    return rf"\multicolumn{{{span}}}{{{alignment}}}{{{content}}}"


def _line(cells: list[str]) -> str:
    line = " & ".join(cells) + r" \\"
    if line.startswith(("[", "*")):  # The line break before it would take either as its own argument.
        return "{}" + line
    return line


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)
