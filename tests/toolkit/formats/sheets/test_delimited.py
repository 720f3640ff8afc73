"""Reading the text that NumPy saves."""

import io

import numpy as np
import pytest

from celearn import InputError, read_market
from helpers.table_files import brief


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"delimiter": ","},
        {"fmt": "%5d"},
        {"fmt": "%d", "delimiter": "\t"},
        {"header": "seed 3, run 2", "footer": "the end"},
    ],
)
@pytest.mark.parametrize("shape", [(3, 4), (3, 2), (1, 3), (3, 1)])
def test_numpys_matrix(rng, settings, shape):
    matrix = rng.integers(5, 99, shape)
    np.savetxt(text := io.StringIO(), matrix, **settings)
    market = read_market(io.StringIO(text.getvalue()), header=False, names=False)
    assert market.values.reshape(shape).tolist() == matrix.tolist()
    with pytest.raises(InputError):
        read_market(io.StringIO(text.getvalue()))


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_numpys_header_names_the_goods(delimiter):
    np.savetxt(text := io.StringIO(), [[5, np.nan], [3, 4]], delimiter=delimiter, header=f"A{delimiter}B")
    assert brief(read_market(io.StringIO(text.getvalue()), names=False)) == "1:A=5 2:A=3 2:B=4"
