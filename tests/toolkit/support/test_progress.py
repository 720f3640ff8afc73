"""The learner's progress line."""

import time

from celearn import learn
from helpers.learner_task import PAIRS, TASK, Buyers


def test_progress_goes_to_standard_error_on_long_runs_only(capsys, monkeypatch):
    learn(PAIRS, Buyers(), **TASK)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("celearn.support.progress.QUIET_SECONDS", 0.001)
    shown, buyers = [], Buyers()

    def wait_for_progress(buyer, bundle, n):
        while not any("loss above floor" in err for _, err in shown):
            time.sleep(0.01)
            shown.append(capsys.readouterr())
        return buyers(buyer, bundle, n)

    assert learn(PAIRS, wait_for_progress, **TASK).converged
    assert not any(out for out, _ in shown)
