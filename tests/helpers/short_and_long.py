"""A property test in two lengths: a short run for `make test`, and the full one among the slow tests."""

import pytest
from hypothesis import given, settings


def short_and_long(*strategies, examples):
    """Like `given`, with this many `examples` in the slow run and a fifth of them in the default run."""

    def decorate(check):
        @pytest.mark.parametrize("count", [examples // 5, pytest.param(examples, marks=pytest.mark.slow)])
        def test(count):
            settings(max_examples=count)(given(*strategies)(check))()

        return test

    return decorate
