"""The folder of files that earlier versions stored."""

from helpers.checkout import ROOT

STORED = ROOT / "tests" / "stored"
