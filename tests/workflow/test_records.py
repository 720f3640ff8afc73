"""No result passes for another's: not in the provenance, not in the report, and not after a copy."""

import json
import re
import shutil
from importlib.metadata import version

import pytest

from helpers.checkout import Checkout
from noisy_markets import archive

workflow = pytest.mark.workflow
TABLE1 = {"generate_markets", "ea", "ea_equilibria", "table1_runs", "table1"}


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
            "runs/table1": 0,
            "tables/table1": 0,
            "runs/figure1": 1,
            "tables/figure1": 1,
            "figures/figure1_published": 1,
        }
        table1 = found["tables/table1"]
        assert table1["settings"]["estimates/unit.uniform/ea"]["delta"] == 0.1
        assert found["tables/figure1"]["settings"]["estimates/unit.uniform/eap.hoeffding-published"]["delta"] == 0.2
        assert set(table1["code"]) == {"generate_markets", "ea", "ea_equilibria", "table1_runs", "table1"}
        assert table1["versions"]["pandas"] == version("pandas")

        said = copy.run("table1", "figure1", "--report", "report.html", "--config", "seed=1", "delta=0.2")
        page = (copy.path / "report.html").read_text()
        assert "Unknown target name" not in said + page
        labels = set(re.findall(r'"result": "(\w+ 1)", "seed": "(\d)"', page))
        assert labels == {("Table 1", "0"), ("Figure 1", "1")}

    def test_a_copy_that_fits_is_kept_after_a_dry_run_with_another_seed(self, bare):
        assert bare.pending("table1", "--config", "seed=1") == TABLE1
        assert "Nothing to be done" in bare.run("table1")

    @pytest.mark.parametrize("target", ["table1", "results/tables/table1.csv"])
    @pytest.mark.parametrize("left_out", [(), ("markets", "estimates", "outcomes", "runs"), ("records", "settings")])
    def test_a_copy_is_not_pooled_with_another_seed(self, bare, left_out, target):
        for folder in left_out:
            shutil.rmtree(bare.path / "results" / folder)
        bare.run(target, "--config", "seed=1", "unit_demand={markets: 3}")
        assert bare.tables()["table1.csv"] == other_table(bare)
        assert results(bare)["tables/table1"]["seed"] == 1

    @pytest.mark.parametrize("keeps_notes", [True, False])
    def test_a_return_to_the_first_seed_gives_the_first_table(self, copy, seeds, keeps_notes):
        copy.run("table1", "--config", "seed=1")
        if not keeps_notes:
            shutil.rmtree(copy.path / ".snakemake")
        copy.run("table1")
        assert copy.tables() == seeds.tables()

    @pytest.mark.parametrize(
        ("setting", "expected"),
        [
            ("delta=0.2", TABLE1 - {"generate_markets"}),
            ("unit_demand={markets: 1}", TABLE1),
            ("unit_demand={max_value: 20}", TABLE1),
            ("prices={table1: [max]}", {"ea_equilibria", "table1_runs", "table1"}),
            ("conventions={published: {truncated: false}}", {"table1_runs", "table1"}),
            ("learning={eap_rounds: 3}", set()),
            ("user={colour: red}", set()),
        ],
    )
    def test_other_settings_are_noticed_in_a_copy(self, bare, setting, expected):
        assert bare.pending("table1", "--config", setting) == expected

    def test_a_stage_that_was_rerun_alone_is_noticed_in_a_copy_that_lost_its_dates(self, copy):
        copy.run("results/estimates/unit.uniform/ea/0-2.npz", "--config", "delta=0.2")
        shutil.rmtree(copy.path / ".snakemake")
        for folder in ("settings", "markets", "estimates", "outcomes", "runs", "records", "summaries", "tables"):
            for path in (copy.path / "results" / folder).rglob("*"):
                path.touch()
        shutil.rmtree(copy.path / "results" / "benchmarks")
        assert copy.pending("table1", "--config", "delta=0.2") == {"ea_equilibria", "table1_runs", "table1"}

    def test_touch_does_not_pass_a_result_off_as_another_seeds(self, bare):
        bare.run("table1", "--touch", "--config", "seed=1")
        assert bare.pending("table1", "--config", "seed=1") == TABLE1

    @pytest.mark.parametrize("edited", ["lib/noisy_markets/noise.py", "scripts/paper/ea.py"])
    def test_the_stages_files_may_be_deleted(self, bare, edited):
        for folder in ("markets", "estimates", "outcomes"):
            shutil.rmtree(bare.path / "results" / folder)
        assert bare.pending("table1") == set()
        bare.append(edited)
        assert bare.pending("table1") == TABLE1

    @pytest.mark.parametrize(
        ("name", "message"),
        [
            ("runs/table1.csv", "has changed since it was made"),
            ("outcomes/unit.uniform/ea/0-2.npz", "another seed or other settings"),
        ],
    )
    def test_a_file_from_another_run_is_refused_until_it_is_deleted(self, copy, seeds, name, message):
        shutil.copy(copy.path / "other" / name, copy.path / "results" / name)
        assert re.search(f"results/{name} .*{message}; delete it", copy.run("table1", succeeds=False))
        assert "tables/table1" not in results(copy) or copy.tables() == seeds.tables()
        (copy.path / "results" / name).unlink()
        copy.run("table1")
        assert copy.tables() == seeds.tables()

    def test_a_table_that_was_replaced_loses_its_record(self, copy):
        shutil.copy(copy.path / "other/tables/table1.csv", copy.path / "results/tables")
        copy.run("markets")
        assert set(results(copy)) == {"runs/table1"}

    def test_batches_of_other_settings_are_not_pooled(self, copy):
        words = ["table1", "--config", "unit_demand={markets: 3}"]
        copy.run(*words, "delta=0.2", "output=other")
        copy.run(*words)
        shutil.copy(
            copy.path / "other/outcomes/unit.uniform/ea/2-3.npz", copy.path / "results/outcomes/unit.uniform/ea"
        )
        assert "2-3.npz was made with another seed or other settings" in copy.run(*words, succeeds=False)

    @pytest.mark.parametrize("part", [".", "tables records/tables", "tables"])
    def test_results_that_are_copied_over_others_are_made_again(self, copy, seeds, part):
        for folder in part.split():
            shutil.copytree(copy.path / "other" / folder, copy.path / "results" / folder, dirs_exist_ok=True)
        copy.run("table1")
        assert copy.tables() == seeds.tables()
        assert "Nothing to be done" in copy.run("table1", "--dry-run")

    def test_touch_after_an_unfinished_run_does_not_pass_off_the_earlier_results(self, copy):
        words = ["table1", "--config", "delta=0.2"]
        copy.run(*words, "--until", "settings")
        copy.run(*words, "--touch")
        assert "was made with another seed or other settings" in copy.run(*words, succeeds=False)
        copy.run(*words, "--forceall")
        assert results(copy)["tables/table1"]["settings"]["estimates/unit.uniform/ea"]["delta"] == 0.2

    def test_a_file_with_no_record_is_refused(self, bare):
        path = bare.path / "results/estimates/unit.uniform/ea/0-2.npz"
        archive.write(path, "estimates", list(archive.read(path, "estimates")))
        assert "0-2.npz does not say what made it" in bare.run("table1", succeeds=False)

    def test_forcing_a_step_redoes_the_table(self, seeds):
        assert seeds.pending("table1", "--forcerun", "ea") == TABLE1 - {"generate_markets"}
