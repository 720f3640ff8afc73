"""A file in an auction format is refused wherever it is cut short."""

import pytest

from celearn import InputError, read_market
from helpers.sample_files import CATS, SATS


@pytest.mark.parametrize("clean", [CATS.rstrip(), SATS])
def test_every_truncation_of_cats_and_json_is_refused(file, clean):
    for length in range(len(clean)):
        with pytest.raises(InputError):
            read_market(file(clean[:length]))
