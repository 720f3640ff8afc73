"""Writing text, and pages for the report, which shows HTML but not Markdown."""

from markdown_it import MarkdownIt

from noisy_markets.archive import PathLike, atomic

_STYLE = (
    "body{font:15px/1.5 sans-serif;margin:2em}p,ul{max-width:50em}table{border-collapse:collapse}"
    "td,th{padding:.2em .7em;border-bottom:1px solid #ddd}td[style*=right]{white-space:nowrap}"
)


def as_html(markdown: str) -> str:
    """A Markdown page as one that a browser shows. Any HTML in it stays text."""
    body = MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown)
    head = f'<meta charset="utf-8"><title>celearn</title><style>{_STYLE}</style>'
    return f'<!doctype html>\n<html lang="en">{head}\n{body}</html>\n'


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
