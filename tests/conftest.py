"""The fixtures that tests of several folders share, and the seeded settings of Hypothesis."""

import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from celearn.cli import main
from helpers.checkout import Checkout

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        parsed = json.loads(out) if out.startswith("{") else None
        return SimpleNamespace(status=status, out=out, err=err, json=parsed)

    return run


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file whose name says nothing of its format."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def copy(finished, tmp_path):
    """A finished run that a test may change, in a folder whose name a shell would trip over."""
    return Checkout(shutil.copytree(finished.path, tmp_path / "a $copy's folder"))


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The tiny workflow, run once on two cores. Tests leave it as it is."""
    checkout = Checkout.create(tmp_path_factory.mktemp("finished"))
    checkout.run("everything", "--cores", "2")
    assert len(checkout.tables()) == 10
    return checkout


@pytest.fixture
def use_auction_from(monkeypatch):
    """A function that sends every flow of so many bids to the auction, even one that shortest paths find easy."""

    def use(bids):
        monkeypatch.setattr("celearn.welfare.flow.AUCTION_FROM_BIDS", bids)
        monkeypatch.setattr("celearn.welfare.shortest_paths.MOST_UNROUTED", -1)

    return use
