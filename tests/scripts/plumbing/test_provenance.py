"""The records that provenance.json gathers."""

import json
import shutil

from helpers.checkout import ROOT
from plumbing import provenance


def test_a_results_record_of_format_1_joins_the_provenance(tmp_path):
    stored = ROOT / "tests" / "stored"
    for folder in ("tables", "records/tables"):
        (tmp_path / folder).mkdir(parents=True)
    shutil.copy(stored / "table1.csv", tmp_path / "tables")
    shutil.copy(stored / "record-1.json", tmp_path / "records/tables/table1.json")
    provenance.write(tmp_path, {"seed": 5}, {})
    found = json.loads((tmp_path / "provenance.json").read_text())
    assert found["results"] == {"tables/table1": json.loads((stored / "record-1.json").read_text())}
    assert (found["seed"], found["results"]["tables/table1"]["seed"]) == (5, 0)
