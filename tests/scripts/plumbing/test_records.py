"""The record of what made a file."""

from pathlib import Path
from types import SimpleNamespace

from snakemake.iocontainers import InputFiles, OutputFiles

from helpers.checkout import ROOT
from noisy_markets import archive
from plumbing import records


def test_a_record_of_format_1_opens():
    record = records.in_archive(ROOT / "tests" / "stored" / "markets-3.npz")
    assert (record["format_version"], record["seed"], list(record["code"])) == (1, 0, ["generate_markets"])


def test_a_result_lists_every_version_that_went_into_it(tmp_path):
    inputs = InputFiles(fromdict={"settings": str(tmp_path / "settings" / "sum" / "0")})
    (tmp_path / "settings" / "draw").mkdir(parents=True)
    (tmp_path / "settings" / "draw" / "0").touch()
    for number in "12":
        archive.write(path := tmp_path / f"{number}.npz", "markets", [])
        made = {"seed": 3, "settings": {}, "code": {"draw": number}, "imported": ["ortools"], "files": {}}
        records.add_to_archive(made | {"marker": "draw/0", "versions": {"ortools": number}}, path)
        inputs.append(str(path))
    outputs = OutputFiles([str(tmp_path / "sum.npz")])
    job = SimpleNamespace(input=inputs, output=outputs, params={}, config={"seed": 3})
    with records.recording(job, Path(__file__)):
        archive.write(outputs[0], "table", [])
    merged = records.in_archive(outputs[0])
    assert (merged["seed"], merged["code"]["draw"]) == (3, "1, 2")
    assert merged["versions"]["ortools"].startswith("1, 2")
