"""No result passes for another's: not in the provenance, not in the report, and not after a copy."""

import json
import re
import shutil
import zipfile
from importlib.metadata import version

import pytest

from celearn import InputError
from checkout import ROOT, Checkout
from noisy_markets import archive
from plumbing import config, records

workflow = pytest.mark.workflow


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    """Table 1 at seed 0 in results/, and beside it in other/ at seed 1 with a market more."""
    checkout = Checkout.create(tmp_path_factory.mktemp("seeds"))
    checkout.run("table1")
    checkout.run("table1", "--config", "seed=1", "output=other", "unit_demand={markets: 3}")
    assert checkout.tables()["table1.csv"] != other_table(checkout)
    return checkout


@pytest.fixture
def copy(seeds, tmp_path):
    return Checkout(shutil.copytree(seeds.path, tmp_path / "copy"))


@pytest.fixture
def bare(copy):
    """As a colleague would get it: without Snakemake's notes, and without logs."""
    for part in (".snakemake", "results/logs"):
        shutil.rmtree(copy.path / part)
    return copy


def other_table(checkout):
    return (checkout.path / "other" / "tables" / "table1.csv").read_bytes()


def results(checkout, folder="results"):
    return json.loads((checkout.path / folder / "provenance.json").read_text())["results"]


@workflow
@pytest.mark.xdist_group("seeds")
class TestWithTwoSeeds:
    def test_experiments_stand_side_by_side(self, seeds):
        assert [results(seeds, folder)["tables/table1"]["seed"] for folder in ("results", "other")] == [0, 1]
        assert "Nothing to be done" in seeds.run("table1", "--dry-run")

    def test_each_result_keeps_its_own_record(self, copy):
        (left_over := copy.path / "results/figures/figure1_published_0.3.png").parent.mkdir()
        left_over.touch()
        copy.run("figure1", "--config", "seed=1", "delta=0.2")
        assert not left_over.exists()
        found = results(copy)
        assert {name: record["seed"] for name, record in found.items()} == {
            "tables/table1": 0,
            "tables/figure1": 1,
            "figures/figure1_published": 1,
        }
        table1 = found["tables/table1"]
        assert table1["settings"]["estimates/unit.uniform/ea"]["delta"] == 0.1
        assert set(table1["code"]) == {"generate_markets", "estimate", "solve_estimates", "summarise"}
        assert table1["versions"]["numba"] == version("numba")

        said = copy.run("table1", "figure1", "--report", "report.html", "--config", "seed=1", "delta=0.2")
        assert "tables/table1 is out of date: it was made with seed 0, not 1" in said
        page = (copy.path / "report.html").read_text()
        assert "Unknown target name" not in said + page
        assert set(re.findall(r'"table": "(\w+)", "seed": "(\d)"', page)) == {("table1", "0"), ("figure1", "1")}

    def test_a_copy_that_fits_is_kept(self, bare):
        assert "Nothing to be done" in bare.run("table1")

    @pytest.mark.parametrize("left_out", [(), ("markets", "estimates", "outcomes", "summaries"), ("records",)])
    def test_a_copy_is_not_pooled_with_another_seed(self, bare, left_out):
        for folder in left_out:
            shutil.rmtree(bare.path / "results" / folder)
        bare.run("table1", "--config", "seed=1", "unit_demand={markets: 3}")
        assert bare.tables()["table1.csv"] == other_table(bare)
        assert results(bare)["tables/table1"]["seed"] == 1

    def test_a_table_alone_knows_its_seed_and_its_code(self, bare):
        for folder in ("markets", "estimates", "outcomes"):
            shutil.rmtree(bare.path / "results" / folder)
        assert bare.pending("table1") <= {"table1"}
        assert "generate_markets" in bare.pending("table1", "--config", "seed=1")
        with (bare.path / "lib" / "noisy_markets" / "noise.py").open("a") as file:
            file.write("\n")
        assert "estimate" in bare.pending("table1")
        assert bare.pending("table1", "--rerun-triggers", "mtime") <= {"table1"}

    @pytest.mark.parametrize("name", ["tables/table1.csv", "outcomes/unit.uniform/ea/0-2.npz"])
    def test_a_file_from_another_run_is_made_again(self, copy, seeds, name):
        shutil.copy2(copy.path / "other" / name, copy.path / "results" / name)
        copy.run("table1")
        assert (copy.path / "results" / name).read_bytes() == (seeds.path / "results" / name).read_bytes()

    def test_a_file_with_no_record_is_made_again(self, bare):
        path = bare.path / "results/estimates/unit.uniform/ea/0-2.npz"
        archive.write(path, "estimates", list(archive.read(path, "estimates")))
        assert bare.pending("table1") == {"estimate", "solve_estimates", "summarise", "table1"}

    def test_a_job_refuses_inputs_of_another_seed(self, copy):
        target = "results/estimates/unit.uniform/ea/0-2.npz"
        said = copy.run(target, "--allowed-rules", "estimate", "--config", "seed=1", succeeds=False)
        assert "come from runs with another seed" in said

    def test_forcing_a_stage_by_its_target_redoes_the_table(self, seeds):
        pending = seeds.pending("table1", "--forcerun", "estimates")
        assert {"estimate", "solve_estimates", "summarise"} <= pending


def test_a_record_of_format_1_opens():
    record = records.in_archive(ROOT / "tests" / "stored" / "markets-3.npz")
    assert (record["format_version"], record["seed"], list(record["code"])) == (1, 0, ["generate_markets"])


def test_a_result_lists_every_version_that_went_into_it(tmp_path):
    paths = [tmp_path / "a.npz", tmp_path / "b.npz"]
    for path, number in zip(paths, "12", strict=True):
        archive.write(path, "markets", [])
        record = records.of_job("markets/x", {"seed": 3}, {"draw": number}, [])
        used = {"versions": {"openpyxl": "0", "ortools": number}, "imported": ["ortools"]}
        records.add_to_archive(record | used, path)
    merged = records.of_job("tables/y", {}, {"sum": "9"}, paths)
    assert (merged["seed"], merged["code"]) == (3, {"draw": "1, 2", "sum": "9"})
    assert merged["versions"]["ortools"].startswith("1, 2")
    assert merged["versions"]["openpyxl"] == version("openpyxl")
    assert zipfile.ZipFile(paths[0]).testzip() is None


@pytest.mark.parametrize(
    ("overrides", "folder"),
    [
        ({"output": None, "scale": "quick"}, "results/quick"),
        ({"output": "./runs//mine/", "scale": "quick"}, "runs/mine"),
        ({"output": 2024}, "2024"),
        ({"output": "007"}, "007"),
    ],
)
def test_the_output_folder(overrides, folder):
    assert config.output_folder(config.load(ROOT / "config", overrides)) == folder


@pytest.mark.parametrize("output", ["runs/{seed}", __file__, f"{__file__}/below", ""])
def test_an_unusable_output_folder_is_refused(output):
    with pytest.raises(InputError, match="config output"):
        config.output_folder(config.load(ROOT / "config", {"output": output}))
