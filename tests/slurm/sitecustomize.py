"""Hold the first run of compare_learners.py just before it exits, so that the test can stop its node in mid-job.

Python imports this file at start-up, in every process that has this folder on its PYTHONPATH.
"""

import atexit
import os
import socket
import sys
import time
from pathlib import Path


def hold():
    held = Path(os.environ["CELEARN_TEST_HELD"])
    if held.exists():  # This is the retry.
        return
    draft = held.with_suffix(".draft")  # So that the test never reads half of it.
    draft.write_text(f"{os.environ['SLURM_JOB_ID']} {socket.gethostname()}")
    draft.rename(held)
    time.sleep(600)


if any(word.endswith(".compare_learners.py") for word in sys.orig_argv):
    atexit.register(hold)
