"""How figures are saved."""

import pytest

from helpers.figures import FIGURE1
from paper.plot_figure1 import savings
from reporting import plots


@pytest.mark.slow
def test_a_pdf_has_no_type_3_font_and_repeats_exactly(tmp_path):
    for name in ("first.pdf", "second.pdf"):
        plots.save(savings(FIGURE1, "printed", 0.05), [tmp_path / name])
    first = (tmp_path / "first.pdf").read_bytes()
    assert b"/CIDFontType2" in first
    assert b"/Type3" not in first
    assert first == (tmp_path / "second.pdf").read_bytes()
