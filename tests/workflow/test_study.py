"""The example study, through Snakemake."""

import re
import shutil

import pandas as pd
import pytest

from helpers.checkout import ROOT, Checkout

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("study")]

WORDS = ["learning", "table2", "--configfile", "examples/study/study.yaml", "--config", "scale=quick"]


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    checkout = Checkout.create(tmp_path_factory.mktemp("studied"))
    checkout.run("table1", *WORDS, tiny=False)
    return checkout


@pytest.fixture
def copy(studied, tmp_path):
    return Checkout(shutil.copytree(studied.path, tmp_path / "copy"))


def edit(checkout, name, old, new):
    path = checkout.path / "examples" / "study" / name
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def pending_batches(checkout):
    plan = checkout.run("--dry-run", "table1", *WORDS, tiny=False)
    return set(re.findall(r"^ +output: runs/mine/(\S+)/\d+-\d+\.npz", plan, re.M))


def test_the_study_joins_the_tables_and_writes_only_to_its_output(studied):
    tables = studied.path / "runs" / "mine" / "tables"
    learning = pd.read_csv(tables / "learning.csv")
    flat = learning[learning["algorithm"] == "flat"].groupby(["model", "noise"])["queries"].unique()
    assert flat.map(list).to_dict() == {("corridor", "mine.py:coin"): [7 * 15], ("small", "two_point"): [7 * 16]}
    gaussian = learning[learning["noise"] == "gaussian"]
    assert set(gaussian["algorithm"]) == {"doubling", "ea_scale", "certified_scale"}
    assert (gaussian["covered"] == gaussian["markets"]).all()
    assert "Seven each & 105 &" in (tables / "learning.tex").read_text()
    assert set(pd.read_csv(tables / "table2.csv")["model"]) == {"gsvm", "corridor"}
    assert [path.name for path in (studied.path / "results").iterdir()] == ["expected"]
    assert pending_batches(studied) == set()


def test_the_manual_quotes_the_example():
    page = (ROOT / "docs" / "study.md").read_text()
    for language, name in (("py", "mine.py"), ("yaml", "study.yaml")):
        quotes = re.findall(rf"```{language}\n(.*?)```", page, re.S)
        assert quotes
        assert all(quote in (ROOT / "examples" / "study" / name).read_text() for quote in quotes)


def test_a_parameter_reruns_only_that_algorithm(copy):
    edit(copy, "study.yaml", "samples: 7", "samples: 8")
    assert pending_batches(copy) == {
        "learning/learning.small/two_point.flat",
        "learning/learning.corridor/mine-coin.flat",
    }


def test_editing_the_file_reruns_only_what_uses_it(copy):
    edit(copy, "mine.py", "any two adjacent", "two adjacent")
    pending = pending_batches(copy)
    assert {"markets/corridor", "learning/learning.corridor/gaussian"} <= pending
    assert {folder for folder in pending if "corridor" not in folder} == {"learning/learning.small/two_point.flat"}


def test_a_label_reruns_no_algorithm(copy):
    edit(copy, "study.yaml", "Seven each", "7 each")
    assert copy.pending(*WORDS, tiny=False) == {"learning_table", "plot_learning"}


def test_a_data_file_reruns_the_entries_that_list_it(copy):
    data, older = copy.path / "examples" / "study" / "samples.txt", copy.path / "older.txt"
    older.write_text("9")
    data.write_text("7")
    edit(copy, "mine.py", "samples=samples,", f"samples=int(open({str(data)!r}).read()),")
    edit(copy, "study.yaml", "knowledge: range}", "knowledge: range, inputs: [samples.txt]}")
    copy.run("table1", *WORDS, tiny=False)
    older.replace(data)
    shutil.rmtree(copy.path / ".snakemake")
    assert pending_batches(copy) == {
        "learning/learning.small/two_point.flat",
        "learning/learning.corridor/mine-coin.flat",
    }
    copy.run(*WORDS, tiny=False)
    assert "Seven each & 135 &" in (copy.path / "runs/mine/tables/learning.tex").read_text()


def test_a_models_data_file_reruns_its_markets(copy):
    (data := copy.path / "rooms.txt").write_text("6")
    edit(copy, "study.yaml", "    epsilons:", "    inputs: [rooms.txt]\n    epsilons:")
    copy.run("table1", *WORDS, tiny=False)
    data.write_text("7")
    assert {folder.split("/")[1] for folder in pending_batches(copy)} == {"corridor"}


def test_a_model_above_its_max_value_is_refused_by_the_job_that_draws_it(copy):
    said = copy.run(*WORDS, "value_models={corridor: {max_value: 19}}", tiny=False, succeeds=False)
    assert "Error in rule generate_markets" in said
    assert re.search("value_models.corridor.generator: it drew the value 19.*, above its max_value of 19", said)


def test_no_absolute_path_gets_into_the_results(tmp_path):
    checkout = Checkout.create(tmp_path / "checkout")
    study = shutil.copytree(ROOT / "examples" / "study", tmp_path / "elsewhere")
    bids = shutil.copy(ROOT / "examples" / "bids.csv", study)
    text = (study / "study.yaml").read_text().replace('"mine.py:', f'"{study}/mine.py:')
    text = text.replace("knowledge: range}", f"knowledge: range, inputs: [{bids}]}}")
    (study / "study.yaml").write_text(f"{text}own_markets: {{slots: {{file: {bids}}}}}\n")
    settings = ["--config", "scale=quick", f"output={tmp_path / 'out'}"]
    checkout.run("learning", "table2", "--configfile", str(study / "study.yaml"), *settings, tiny=False)
    files = [path for path in (tmp_path / "out").rglob("*.*") if path.is_file() and path.suffix != ".log"]
    assert len(files) > 50
    assert [path for path in files if re.search(rb"pytest-of-|elsewhere", path.read_bytes())] == []


def test_a_mistake_gets_one_message(copy):
    edit(copy, "mine.py", "def flat(", "def flatter(")
    said = copy.run(*WORDS, tiny=False, succeeds=False)
    assert said.count("celearn:") == 1
    assert "config learning.algorithms.flat: examples/study/mine.py has no function 'flat'" in said
    edit(copy, "mine.py", "def flatter(", "def flat(")
    edit(copy, "mine.py", "celearn.solve(estimate.market)", "{'allocation': {0: {0, 1}, 1: {0, 1}}, 'prices': {}}")
    said = copy.run(*WORDS, tiny=False, succeeds=False)
    assert "config learning.algorithms.flat: the allocation gives " in said
    assert "Traceback" not in said
