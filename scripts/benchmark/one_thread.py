"""Importing this before NumPy keeps BLAS to one thread. Snakemake would give it every core that a rule reserves."""

import os

for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
