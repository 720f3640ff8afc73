"""Tables as LaTeX."""

from reporting import latex
from reporting.layout import Layout, Section


def test_a_table_longer_than_a_page_is_split_between_its_sections_and_keeps_its_heading():
    sections = [Section(f"section {k}", [], ["Name", "Mean"], [["a", "1.0 ± 0.1"]] * 12) for k in range(5)]
    pieces = latex.tabular(Layout(sections, "The note.")).split(r"\par")
    assert [piece.count(r"\emph") for piece in pieces] == [2, 2, 1]
    assert all("Name & Mean" in piece for piece in pieces)
    assert ["The note." in piece for piece in pieces] == [False, False, True]
