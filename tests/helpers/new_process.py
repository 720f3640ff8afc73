"""Code that runs in a Python process of its own."""

import subprocess
import sys


def in_a_new_process(code, **options):
    start = "import sys, numpy as np; from celearn import *; rng = np.random.default_rng(0);"
    return subprocess.Popen([sys.executable, "-c", start + code], text=True, **options)
