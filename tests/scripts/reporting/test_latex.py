"""Tables as LaTeX."""

from reporting import latex
from reporting.shapes import Band, Shape


def test_a_table_longer_than_a_page_is_split_between_its_bands_and_keeps_its_heading():
    bands = [Band(f"band {k}", [], ["Name", "Mean"], [["a", "1.0 ± 0.1"]] * 12) for k in range(5)]
    pieces = latex.tabular(Shape(bands, "The note.")).split(r"\par")
    assert [piece.count(r"\emph") for piece in pieces] == [2, 2, 1]
    assert all("Name & Mean" in piece for piece in pieces)
    assert ["The note." in piece for piece in pieces] == [False, False, True]
