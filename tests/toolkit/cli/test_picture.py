"""What `--plot` draws."""

import pytest

from celearn.cli import picture


@pytest.fixture
def plotted(cli, file, tmp_path, monkeypatch):
    """The figure that `solve` draws for a table."""

    def plot(table, *flags):
        figures = []
        monkeypatch.setattr(picture, "_save", lambda figure, _path: figures.append(figure))
        result = cli("solve", file(table), *flags, "--plot", tmp_path / "out.png")
        assert result.status == 0, result.err
        return figures[0]

    return plot


@pytest.mark.parametrize("direction", ["--lower-is-better", "--higher-is-better"])
@pytest.mark.parametrize("buyers", [120, 130])
def test_the_title_says_when_some_winners_have_no_bar(plotted, direction, buyers):
    bids = "".join(f"buyer{k},good{k},{1 + k % 3}\n" for k in range(buyers))
    figure = plotted(f"buyer,bundle,value\n{bids}", direction)
    assert len(figure.axes[0].get_yticks()) == 120
    assert figure.get_suptitle().endswith("; the 120 largest are shown") == (buyers > 120)


def test_a_negative_payment_has_a_bar_that_no_other_covers(plotted):
    figure = plotted("name,big,small\nAna,100,10\nBo,95,5\n", "--total", 20)
    spans = {}
    for bars in figure.axes[0].containers:
        lowest_bar = bars[-1]  # That of whoever gets the small room, and is paid 35 for it.
        spans[bars.get_label()] = sorted([lowest_bar.get_x(), lowest_bar.get_x() + lowest_bar.get_width()])
    assert spans.pop("is paid") == pytest.approx([-35, 0])
    assert all(left >= 0 for left, _right in spans.values())
