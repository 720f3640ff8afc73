"""The linear program that grows by rows."""

import numpy as np
import pytest

from noisy_markets.linear_program import LinearProgram


def test_a_row_that_highs_refuses_is_an_error():
    program = LinearProgram()
    with pytest.raises(ArithmeticError, match="HiGHS refused"):
        program.add_rows(np.array([0]), program.add_variables(1), 1.0, np.array([np.inf]))
