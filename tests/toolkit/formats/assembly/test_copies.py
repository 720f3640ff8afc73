"""Samples that were pasted twice are refused, and samples that repeat by chance all count."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from celearn import InputError, read_observations
from helpers.checkout import ROOT
from helpers.sample_tables import LIST

HEADER, *EXAMPLE = (ROOT / "examples" / "observations.csv").read_text().splitlines()
SMALL = ["Ana,A,12", "Ana,B,7", "Ben,A,9", "Ben,B,11"]
REFUSAL = r"count twice.*--bias.*--as-written"


def drawn(rng, positions, decimals, deviation=3):
    """Rows of fresh samples about the pairs at `positions`. Each buyer has four."""
    values = rng.uniform(20, 80, positions.max() + 1)[positions] + rng.normal(0, deviation, len(positions))
    return [f"b{k // 4},g{k % 4},{value:.{decimals}f}" for k, value in zip(positions, values, strict=True)]


def in_rounds(pairs, rounds):
    """The positions of all the pairs, once for each round."""
    return np.tile(np.arange(pairs), rounds)


def saved_as(form, rows):
    """The rows with their values in another format, such as ".2f"."""
    return [f"{pair},{float(value):{form}}" for pair, _, value in (row.rpartition(",") for row in rows)]


FINE = drawn(np.random.default_rng(0), in_rounds(8, 3), decimals=9)
WHOLE = drawn(np.random.default_rng(0), in_rounds(8, 40), decimals=0, deviation=2)
WHOLE_COPIES = {
    "twice": lambda rows: rows * 2,
    "with the header": lambda rows: [*rows, HEADER, *rows],
    "three times": lambda rows: rows * 3,
    "copy sorted": lambda rows: rows + sorted(rows, reverse=True),
}
OTHER_COPIES = {
    "all sorted": lambda rows: sorted(rows * 2),
    "block": lambda rows: rows + rows[2:22],
    "block at the top": lambda rows: rows[2:22] + rows,
    "extended": lambda rows: [*rows, *rows, "Cem,A,5"],
    "corrected": lambda rows: [*rows, *rows[:12], rows[12].rpartition(",")[0] + ",1", *rows[13:]],
}


@pytest.fixture
def sample_file(file):
    """Write some rows under the header."""

    def write(rows, name="samples.csv"):
        return file("\n".join([HEADER, *rows]), name)

    return write


@pytest.mark.parametrize("rows", [SMALL, FINE, WHOLE, EXAMPLE], ids=["small", "fine", "whole", "example"])
@pytest.mark.parametrize("paste", WHOLE_COPIES)
def test_a_file_pasted_again_is_refused_at_the_copy(sample_file, rows, paste):
    assert read_observations(sample_file(rows), (0, 100)).queries == len(rows)
    headers = 2 if paste == "with the header" else 1
    line = headers + len(rows) + 1
    with pytest.raises(InputError, match=f"line {line}: .*{REFUSAL}"):
        read_observations(sample_file(WHOLE_COPIES[paste](rows)), (0, 100))


@pytest.mark.parametrize("rows", [FINE, WHOLE, EXAMPLE], ids=["fine", "whole", "example"])
@pytest.mark.parametrize("paste", OTHER_COPIES)
def test_a_copy_among_other_rows_is_refused(sample_file, rows, paste):
    with pytest.raises(InputError, match=REFUSAL):
        read_observations(sample_file(OTHER_COPIES[paste](rows)), noise_scale=9)


@pytest.mark.parametrize("form", [".10g", ".6g", ".2f", ".1f"])
@pytest.mark.parametrize("rows", [FINE, FINE[:8], FINE[:16]], ids=len)
def test_a_copy_with_fewer_digits_is_refused(sample_file, rows, form):
    short = saved_as(form, rows)
    for files in ([sample_file(rows + short[::-1])], [sample_file(short, "one"), sample_file(rows, "two")]):
        with pytest.raises(InputError, match="count twice"):
            read_observations(files, (0, 100))


def test_a_few_rows_with_many_digits_are_enough(sample_file):
    with pytest.raises(InputError, match="line 26: "):
        read_observations(sample_file(FINE + FINE[9:5:-1]), (0, 100))


def test_a_block_from_another_file_is_refused(sample_file):
    with pytest.raises(InputError, match="two, line 230: "):
        read_observations(
            [sample_file(EXAMPLE[:300], "one"), sample_file(EXAMPLE[300:] + EXAMPLE[:20], "two")], (0, 100)
        )


def test_a_matrix_and_a_frame_are_tested_too(file):
    matrix = "name,A,B\nAna,12,7\nBen,9,11\n"
    frame = pd.read_csv(ROOT / "examples" / "observations.csv")
    for origin in (file(matrix * 2), pd.concat([frame, frame])):
        with pytest.raises(InputError, match=REFUSAL):
            read_observations(origin, (0, 100))


def test_the_hint_lets_true_repeats_count(cli, sample_file):
    path = sample_file(SMALL * 2)
    assert cli("certify", path, "--noise-scale", 1).status == 2
    assert cli("certify", path, "--noise-scale", 0, "--bias", 1, "--json").json["welfare"] == 23
    assert read_observations(path, noise_scale=1, as_written=True).queries == 8


def test_a_sheet_may_hold_the_same_sample_in_adjacent_rows(sample_file):
    rows = [row for row in FINE[:8] for _ in range(4)]
    assert read_observations(sample_file(rows), noise_scale=1, bias=1).queries == 32


def test_a_second_round_may_add_a_digit(sample_file):
    assert read_observations(sample_file(["x,A,10", "y,A,7", "x,A,10.2", "y,A,6.9"]), (0, 20)).queries == 4


@pytest.mark.parametrize(("decimals", "deviation"), [(0, 0.5), (0, 3), (1, 0.2), (1, 3), (2, 3)])
@pytest.mark.parametrize("rounds", [2, 5, 40])
def test_samples_that_repeat_by_chance_all_count(rng, sample_file, decimals, deviation, rounds):
    rows = drawn(rng, in_rounds(24, rounds), decimals, deviation)
    by_pair = sorted(rows, key=lambda row: row.rpartition(",")[0])
    by_value = sorted(rows, key=lambda row: row.rpartition(",")[2])
    for order in (rows, by_pair, by_value, sorted(rows), rng.permutation(rows)):
        assert read_observations(sample_file(order), (0, 100)).queries == len(rows)


ROUND = "buyer,bundle,value\n" + "".join(f"b{k % 3},A,{k / 7 + 1}\n" for k in range(12))


@pytest.mark.parametrize(
    "copy",
    [
        ROUND,
        ROUND.replace(",", ";").replace(".", ",").encode("utf-16"),
        "buyer,bundle,value\n" + "".join(f"b{k % 3},A,{k / 7 + 1:.10g}\n" for k in reversed(range(12))),
        ROUND + "b0,A,5\n",
        ROUND.replace("1.0\n", "1.1\n") + "b0,A,5\n",
        ROUND[: ROUND.index("b2")],
    ],
    ids=["same", "saved again", "sorted and rounded", "extended", "corrected", "part"],
)
def test_a_copy_of_the_samples_is_refused(file, copy):
    for files in permutations([file(ROUND, "one"), file(copy, "two")]):
        with pytest.raises(InputError, match=r"count twice.*--as-written"):
            read_observations(files, (0, 20))
        assert read_observations(files, (0, 20), as_written=True).queries > 12


def test_a_new_round_may_repeat_some_samples(file):
    assert read_observations([file(LIST, "one"), file(LIST.replace("5", "6"), "two")], (0, 20)).queries == 6
