"""A researcher's algorithm, value model and noise: how each is called, counted, scored and refused."""

import math
import re
import textwrap
from collections import namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.collections import PathCollection

import celearn
from benchmark.plot_scaling import scaling_curves
from celearn import InputError, Market
from experiments.random_markets import draw_markets
from helpers import reference
from helpers.checkout import checked_config
from learning import design
from learning.compare_learners import Learning, compare
from learning.harness import noises
from learning.harness.scores import score
from learning.learning_table import learning_table
from learning.plot_learning import learning_curves
from plumbing import config
from plumbing.own_files import Finder, code_files, code_versions
from reporting import plots, tables, toolkit_shapes

OURS = list(config.defaults()["learning"]["algorithms"])
SOUND = """
def model(rng, *, buyers=2):
    return celearn.Market.from_matrix(rng.uniform(0, 10, (buyers, 2)))

def noise(rng, shape, width):
    return rng.choice([-width / 2, width / 2], size=shape)

def method(pairs, oracle, **told):
    return celearn.solve(celearn.Market(pairs, oracle.mean(np.arange(len(pairs)), 7)))
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The design of a study whose file ends in `code`. Of our algorithms, only those named in `ours` run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # So that the path is restored afterwards.

    def build(code="", algorithm=None, model=None, ours=()):
        header = "from types import SimpleNamespace\nimport numpy as np\nimport celearn\n"
        (tmp_path / "mine.py").write_text(header + SOUND + textwrap.dedent(code))
        models = dict.fromkeys(config.defaults()["learning"]["models"])
        models["hall"] = {"generator": "mine.py:model", "max_value": 10, "noise_width": 2, "target_losses": [1, 2]}
        models["hall"] |= {"noises": ["mine.py:noise"]} | (model or {})
        algorithms = {name: None for name in OURS if name not in ours}
        algorithms["new"] = {"function": "mine.py:method"} | (algorithm or {})
        settings = checked_config({"learning": {"algorithms": algorithms, "models": models}})
        plan = design.build(settings, {}, Finder())
        design.try_own_functions(plan)
        return plan

    return build


def runs_of(plan, markets=2):
    model, frames = plan.models["learning.hall"], []
    drawing = {key: getattr(model, key) for key in ("generator", "parameters", "noise_widths", "max_value")}
    for folder, labels in plan.folders:
        told = {key: getattr(plan.jobs[folder], key) for key in ("noise", "target_losses", "algorithms")}
        settings = Learning(seed=0, delta=0.1, literal_draws=False, max_value=model.max_value, **told)
        record = compare(list(draw_markets(range(markets), seed=0, **drawing)), settings)
        frames.append(pd.DataFrame(record.fields["rows"]).assign(**labels))
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize(
    ("knowledge", "told"), [("range", {"value_range": (-1, 11)}), ("scale", {"noise_scale": 1})], ids=["range", "scale"]
)
def test_an_algorithm_is_told_just_what_its_entry_says(study, knowledge, told):
    code = f"""
    def method(pairs, oracle, **told):
        assert told.pop("target_loss") in (1, 2)
        assert told == {told | {"delta": 0.1, "samples": 3}}, told
        return {{"allocation": {{}}, "prices": {{}}}}
    """
    runs = runs_of(study(code, {"knowledge": knowledge, "parameters": {"samples": 3}}))
    assert list(runs["knowledge"]) == [knowledge] * 4


def test_the_workflow_counts_the_answers_itself(study):
    code = """
    def method(pairs, oracle, **told):
        oracle.draw([0, 1, 1], 5)
        oracle.mean(np.arange(4), 10**9)
        return SimpleNamespace(allocation={}, prices={})
    """
    assert set(runs_of(study(code))["queries"]) == {15 + 4 * 10**9}


def test_an_algorithm_that_takes_all_targets_is_charged_all_answers_so_far(study):
    code = """
    def method(pairs, oracle, *, target_losses, report, delta, value_range):
        for target in target_losses:
            oracle.draw([0], 10 * target)
            report(SimpleNamespace(allocation={}, prices={}))
    """
    assert runs_of(study(code), markets=1)[["target_loss", "queries"]].to_numpy().tolist() == [[2, 20], [1, 30]]


def test_an_algorithms_own_randomness_is_seeded(study):
    plan = study("""
    def method(pairs, oracle, *, rng, **told):
        return SimpleNamespace(allocation={}, prices=rng.uniform(20, 30, 2))
    """)
    losses = runs_of(plan)["true_loss"]
    assert losses.is_unique
    assert losses.equals(runs_of(plan)["true_loss"])


def test_a_copy_of_one_of_ours_is_counted_and_scored_as_ours(study):
    code = """
    def method(pairs, oracle, *, target_loss, delta, value_range):
        span = value_range[1] - value_range[0]
        samples = int(np.ceil(span**2 * np.log(2 * len(pairs) / delta) / (2 * (target_loss / 2) ** 2)))
        return celearn.ea(pairs, oracle, samples=samples, delta=delta, value_range=value_range)
    """
    table = learning_table(runs_of(study(code, ours=["ea"])))
    assert list(table["algorithm"]) == ["ea", "ea", "new", "new"]
    assert list(table["ea_ratio"]) == [1] * 4
    assert list(table["covered"]) == list(table["reached"]) == [2] * 4


def test_a_false_certificate_is_not_covered_and_a_missing_one_is_blank(study):
    code = """
    def method(pairs, oracle, *, target_loss, **told):
        certificate = celearn.Certificate(0.0, 0.0) if target_loss == 1 else None
        return SimpleNamespace(allocation={}, prices={}, certificate=certificate)
    """
    false, missing = learning_table(runs_of(study(code))).to_dict("records")
    assert (false["certified_loss"], false["covered"], false["reached"]) == (0, 0, 0)
    assert all(math.isnan(missing[column]) for column in ("certified_loss", "floor", "covered", "reached"))
    assert missing["true_loss"] == false["true_loss"] > 0


@pytest.mark.parametrize("seed", range(20))
def test_the_true_loss_against_the_definition(seed):
    rng = np.random.default_rng(seed)
    truth = celearn.generators.gsvm(rng, regions=2)
    found = celearn.solve(Market(truth.pairs, truth.values * rng.uniform(0.5, 1.5, len(truth.values))))
    best = celearn.solve(truth).welfare
    row = score(truth, best, found, target=1)
    assert row["true_loss"] == pytest.approx(reference.um_loss(truth, found.allocation, found.prices))
    assert row["true_welfare_loss"] == pytest.approx(best - truth.welfare(found.allocation))


TWO = Market.from_bids([("a", {"X"}, 5), ("b", {"X"}, 3), ("b", {"Y"}, 2)])
EACH = {("a", frozenset("X")): 4, ("b", frozenset("X")): 4, ("b", frozenset("Y")): 0}


@pytest.mark.parametrize(
    ("outcome", "prices", "loss"),
    [
        ({"allocation": {"a": {"X"}, "b": {"Y"}}, "prices": {"X": 0.5}}, "linear", 0.5),
        ({"allocation": np.array([0, 2]), "prices": [0.5, 0]}, "linear", 0.5),
        ({"allocation": [0, 2], "prices": pd.Series({"Y": 0, "X": 0.5})}, "linear", 0.5),
        ({"allocation": {}, "prices": {"X": 50, "Y": 50}}, "linear", 100),
        ({"allocation": {"a": {"X"}, "b": {"Y"}}, "prices": {}, "bundle_prices": EACH}, "bundle", 0),
        ({"allocation": {}, "bundle_prices": dict.fromkeys(EACH, 50)}, "bundle", 100),
    ],
)
def test_each_form_of_outcome_is_scored_and_the_seller_counts(outcome, prices, loss):
    for returned in (outcome, SimpleNamespace(**outcome)):
        row = score(TWO, 7, returned, target=1)
        assert (row["prices"], row["true_loss"]) == (prices, loss)


def returning(outcome):
    return f"def method(pairs, oracle, **told):\n    return {outcome}"


def drawing(errors):
    return f"def noise(rng, shape, width):\n    return {errors}"


ALGORITHM, NOISE, MODEL = "algorithms.new", "models.hall.noises", "models.hall.generator"
BOTH = "{'0': {'0'}, '1': {'0'}}"


@pytest.mark.parametrize(
    ("changes", "entry", "message"),
    [
        ({"algorithm": {"function": "mine.py:metod"}}, ALGORITHM, "no function 'metod'; choose one of model, noise"),
        ({"algorithm": {"function": "yours.py:method"}}, ALGORITHM, "there is no file yours.py"),
        ({"algorithm": {"function": "mine.py"}}, ALGORITHM, "write mine.py as FILE.py:FUNCTION"),
        ({"algorithm": {"function": "mine:method"}}, ALGORITHM, "write mine:method as FILE.py:FUNCTION"),
        ({"algorithm": {"function": "method"}}, ALGORITHM, "choose ea, eap, certified or FILE.py:FUNCTION"),
        ({"algorithm": {"parameters": {"delta": 1}}}, ALGORITHM, "itself passes delta"),
        ({"algorithm": {"function": "ea", "parameters": {"x": 1}}}, ALGORITHM, "unexpected keyword argument 'x'"),
        ({"code": "def method(pairs, oracle): ..."}, ALGORITHM, r"method\(pairs, oracle, \*, target_loss, delta, v"),
        ({"code": "def method(pairs, oracle, *, n, **told): ..."}, ALGORITHM, "missing a required .*argument: 'n'"),
        ({"algorithm": {"inputs": ["lost.csv"]}}, ALGORITHM, "inputs: there is no file lost.csv"),
        ({"code": returning(None)}, ALGORITHM, "returned a NoneType with no allocation"),
        ({"code": returning(f"dict(allocation={BOTH}, prices={{}})")}, ALGORITHM, "gives a good to two buyers"),
        ({"code": returning("dict(allocation=[0, 2], prices={})")}, ALGORITHM, "gives a good to two buyers"),
        ({"code": returning("dict(allocation={'Zed': set()}, prices={})")}, ALGORITHM, "not a buyer here"),
        ({"code": returning("dict(allocation={})")}, ALGORITHM, "has no prices"),
        ({"code": returning("dict(allocation={}, prices=[1, np.nan])")}, ALGORITHM, "2 finite numbers"),
        ({"code": returning("dict(allocation={}, prices=[1, [2]])")}, ALGORITHM, "inhomogeneous"),
        ({"code": returning("dict(allocation={}, prices={'0': -1})")}, ALGORITHM, "at least 0"),
        ({"code": returning("dict(allocation={}, bundle_prices={})")}, ALGORITHM, "must map every"),
        ({"code": returning("celearn.solve(model(np.random.default_rng(0)), 'vcg')")}, ALGORITHM, "has no prices"),
        ({"code": returning("oracle.draw([9], 1)")}, ALGORITHM, "line 14: give the oracle a list of positions"),
        ({"code": returning("oracle.mean([0], 0)")}, ALGORITHM, "whole number of answers"),
        ({"code": returning("1 / 0")}, ALGORITHM, "mine.py, line 14: ZeroDivisionError"),
        ({"code": "def method(pairs, oracle, *, target_losses, **told): ..."}, ALGORITHM, "reported too seldom"),
        ({"code": "def broken(:"}, MODEL, "mine.py, line 13: SyntaxError"),
        ({"code": "import nowhere"}, MODEL, "mine.py, line 13: ModuleNotFoundError"),
        ({"code": "def model(rng): return [1]"}, MODEL, "a Market is needed, not a list"),
        ({"model": {"parameters": {"rooms": 2}}}, MODEL, "unexpected keyword argument 'rooms'"),
        ({"code": "def model(rng): return celearn.Market.from_bids([(0, {0}, 1)], reserve=1)"}, MODEL, "reserves"),
        ({"code": drawing("rng.uniform(-width, width, shape)")}, NOISE, "outside its width.*here ±1"),
        ({"code": drawing("np.full(shape, np.nan)")}, NOISE, "outside its width"),
        ({"code": drawing("np.zeros(shape) + 9 * (shape[1] == 7)")}, NOISE, "outside its width"),
        ({"code": drawing("rng.uniform(0, width / 2, shape)")}, NOISE, "give them the mean 0"),
        ({"code": drawing("0.0")}, NOISE, "was asked for the shape"),
        ({"code": "def noise(rng): ..."}, NOISE, r"noise\(rng, shape, width\)"),
        ({"model": {"noises": ["gauss"]}}, NOISE, "choose uniform, bundle_size, two_point, gaussian or FILE"),
    ],
)
def test_a_fault_gets_one_message_that_names_its_entry(study, changes, entry, message):
    with pytest.raises(InputError, match=f"^config learning.{entry}.*{message}") as refusal:
        runs_of(study(**changes))
    assert str(refusal.value).count("config learning") == 1
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("catcher", ["eap_variance", "certified"])
def test_a_faulty_noise_is_not_blamed_on_our_algorithm(study, catcher):
    plan = study(drawing("np.zeros(shape) + 9 * (shape[0] < 9)"), ours=[catcher])
    with pytest.raises(InputError, match=f"^config learning.{NOISE}"):
        runs_of(plan)


def test_only_those_told_the_scale_run_under_gaussian_noise(study):
    plan = study(model={"noises": ["gaussian", "uniform"]}, ours=OURS)
    runs = runs_of(plan, markets=1).groupby("noise")["algorithm"].unique()
    assert set(runs["gaussian"]) == {"ea_scale", "certified_scale"}
    assert set(runs["uniform"]) == {"ea", "eap", "eap_variance", "certified", "certified_bundle", "new"}


def test_what_cannot_run_is_named(study):
    [note] = study(model={"noises": ["gaussian"]}, ours=["ea_scale"]).notes
    assert "learning.algorithms.new does not run" in note
    [note] = study(model={"noises": ["gaussian", "uniform"]}).notes
    assert "hall.noises: gaussian does not run" in note
    with pytest.raises(InputError, match="none can run"):
        study(model={"noises": ["gaussian"]})


@pytest.mark.parametrize("count", [1, 50, 10**4, 10**9])
@pytest.mark.parametrize("kind", ["gaussian", "mine.py:noise"])
def test_means_have_the_deviation_of_their_answers(study, kind, count):
    """Both noises have the deviation width/2. The two larger counts take the normal limit."""
    [runs] = study(algorithm={"knowledge": "scale"}, model={"noises": [kind]}).jobs.values()
    market = Market.from_matrix([[5.0] * 4000])
    oracle = noises.noise_of(runs.noise, 3).oracle(market, 0, max_value=5, literal=False)
    errors = (oracle.mean(np.arange(4000), count) - 5) * math.sqrt(count)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1.5), abs=0.1)
    assert np.std(oracle.draw(np.arange(2), 4000)) == pytest.approx(1.5, abs=0.05)


def test_a_file_is_found_beside_the_config_unless_that_is_ambiguous(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    (folder / "mine.py").write_text("def f(): ...")
    monkeypatch.chdir(tmp_path)
    finder = Finder([folder / "study.yaml"])
    assert finder.function("mine.py:f", "entry")["file"] == "study/mine.py"
    assert list(finder.data(["mine.py"], "entry")) == ["study/mine.py"]
    (tmp_path / "mine.py").write_text("def f(): 1")
    with pytest.raises(InputError, match="could mean"):
        finder.function("mine.py:f", "entry")


def test_an_edit_to_a_file_that_theirs_imports_counts(tmp_path):
    (tmp_path / "mine.py").write_text("import scipy.stats\ndef f():\n    import helper\n")
    (tmp_path / "helper.py").write_text("A = 1")
    (tmp_path / "unused.py").write_text("A = 1")
    functions = ["ea", Finder().function(f"{tmp_path}/mine.py:f", "entry")]
    before = code_versions(functions)
    (tmp_path / "unused.py").write_text("A = 2")
    assert code_versions(functions) == before
    (tmp_path / "helper.py").write_text("A = 2")
    assert code_versions(functions) != before
    assert "scipy" in before


def test_all_of_a_package_of_theirs_is_watched(tmp_path):
    (package := tmp_path / "tools").mkdir()
    (tmp_path / "mine.py").write_text("import tools")
    (package / "__init__.py").write_text("from .core import A")
    (package / "core.py").write_text("import helper\nA = 1")
    (tmp_path / "helper.py").write_text("")
    watched = code_files([Finder().function(f"{tmp_path}/mine.py:f", "entry")])
    assert {path.resolve() for path in watched} == set(tmp_path.rglob("*.py"))


def test_two_helpers_of_one_name_are_refused(study, tmp_path):
    for folder, samples in (("old", 1), ("new", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "code.py").write_text(f"def unused():\n    import sizes\n{SOUND}")
        (tmp_path / folder / "sizes.py").write_text(f"SAMPLES = {samples}")
    with pytest.raises(InputError, match=f"^config learning.{ALGORITHM}.* each import another 'sizes'; rename"):
        study(algorithm={"function": "new/code.py:method"}, model={"noises": ["old/code.py:noise"]})


@pytest.fixture
def algorithms_under(tmp_path):
    def algorithms(in_file, merged):
        """`merged` is what Snakemake makes of the file and the command line, whose nested values are text."""
        (file := tmp_path / "study.yaml").write_text(yaml.safe_dump({"learning": {"algorithms": in_file}}))
        return checked_config({"learning": {"algorithms": merged}}, [file])["learning"]["algorithms"]

    return algorithms


def test_parameters_arrive_as_written(algorithms_under):
    written = {"start": 0.0, "cap": math.inf, "code": "007", "mode": "null", "none": None, "tags": ["1.10", 2.0]}
    entry = {"function": "mine.py:f", "parameters": written | {"step": "1e-3", "samples": 7}}
    changed = entry | {"parameters": entry["parameters"] | {"samples": "8", "rate": "1.0", "sizes": ["1", "a"]}}
    arrived = algorithms_under({"new": entry}, {"new": changed})["new"]["parameters"]
    assert repr(arrived) == repr(written | {"step": 0.001, "samples": 8, "rate": 1.0, "sizes": [1, "a"]})


@pytest.mark.parametrize("null", [None, "null"])
def test_null_removes_an_entry_of_an_earlier_file(algorithms_under, null):
    assert list(algorithms_under({"new": {"function": "mine.py:f"}}, {"new": null})) == OURS


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"eapp": None}, "eapp: null finds no entry to remove"),
        ({"ea": {"function": "mine.py:f"}}, "ea: the tables would take it for our ea"),
        ({"new": {"function": "mine.py:f", "parameters": {"by_size": {1: 5}}}}, "new: its parameters may hold only"),
        ({"new": {"function": "mine.py:f", "parameters": {"x": float("nan")}}}, "new: its parameters may hold only"),
    ],
)
def test_an_entry_that_would_be_misread_is_refused(entries, message):
    with pytest.raises(InputError, match=f"^config learning.algorithms.{message}"):
        design.build(checked_config({"learning": {"algorithms": entries}}), {}, Finder())


def test_markets_of_several_sizes_are_labelled_with_their_extent(study, tmp_path):
    runs = runs_of(study(ours=["ea"]))
    table = learning_table(runs.assign(buyers=2 + 3 * runs["market"]))
    assert table[["buyers", "goods"]].drop_duplicates().to_numpy().tolist() == [["2 to 5", 2]]
    tables.write(
        table,
        [tmp_path / "learning.tex", tmp_path / "learning.md"],
        latex=toolkit_shapes.learning(table, {"ea": "EA", "new": "New"}),
    )
    assert "2 to 5 buyers" in (tmp_path / "learning.tex").read_text()


def test_a_false_certificate_is_marked_in_the_figure_and_the_latex(study, tmp_path):
    table = learning_table(runs_of(study(returning("dict(allocation={}, prices={}, certified_loss=0)"), ours=["ea"])))
    labels = {"ea": "EA", "new": "New"}
    figure = learning_curves(table, labels)
    [rings] = [each for each in figure.axes[0].collections if isinstance(each, PathCollection)]
    assert len(rings.get_offsets()) == 2
    assert "certificate false" in figure.legends[0].get_texts()[-1].get_text()
    tables.write(table, [tmp_path / "learning.tex"], latex=toolkit_shapes.learning(table, labels))
    assert re.findall(r"\w+ \(held in .*?\)", (tmp_path / "learning.tex").read_text()) == [
        "New (held in 0 of 2 markets)"
    ]


def test_close_losses_get_ticks_that_stand_apart(study):
    table = learning_table(runs_of(study(ours=["ea"])))
    table = table[table["algorithm"] == "ea"].assign(certified_loss=[0.2, 0.9], floor=0.0)
    [axes] = learning_curves(table, {"ea": "EA"}).axes
    low, high = axes.get_xlim()
    assert [tick for tick in axes.get_xticks() if low <= tick <= high] == pytest.approx([0.3, 1])


def test_the_scaling_figure_fits_its_axis_to_the_sizes():
    sizes = pd.DataFrame({"size": [12, 24], "seconds": [0.1, 2.0], "megabytes": [50, 90]})
    sizes = sizes.assign(solver="subsets", finished=True, automatic=True, least_seconds=0.1, most_seconds=2.0)
    table = pd.concat(sizes.assign(series=series) for series in ("goods", "buyers", "sparse", "unit_demand"))
    for axes in scaling_curves(table).axes:
        low, high = axes.get_xlim()
        assert 11 < low < 12 < 24 < high < 26


def test_a_helper_with_the_name_of_one_of_ours_is_refused(study, tmp_path):
    (tmp_path / "experiments.py").write_text("")
    with pytest.raises(InputError, match="already uses a module called 'experiments'; rename"):
        study("import experiments")


def test_any_market_above_max_value_is_refused(study):
    """Only one market in ten passes the bound, so a trial of the first would not tell."""
    plan = study("""
    def model(rng):
        return celearn.Market.from_matrix([[12.0 if rng.random() < 0.1 else 10.0]])
    """)
    assert len(runs_of(plan, markets=1)) == 2
    with pytest.raises(InputError, match=f"^config learning.{MODEL}: it drew the value 12, above its max_value of 10"):
        runs_of(plan, markets=50)


@dataclass
class Misspelt:
    allocation: dict
    prices: dict
    certifed_loss: float = 0.0


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"allocation": {}, "prices": {}, "certifed_loss": 0, "welfare_gap": 9}, "did you mean certified_loss"),
        (SimpleNamespace(allocation={}, prices={}, welfare_gapp=0), "did you mean welfare_gap"),
        (Misspelt({}, {}), "did you mean certified_loss"),
        (namedtuple("Result", "allocation prices flor")({}, {}, 0), "did you mean floor"),
        (pd.Series({"allocation": {}, "prices": {}, "rounds": 1}), "'rounds'; drop it"),
        ({"allocation": {}, "prices": {}, "certificate": {"loss": 0}}, "certificate has the unknown field 'loss'"),
        ({"outcome": {"allocation": {}, "prices": {}}, "certified_loss": 0}, "unknown field 'certified_loss'"),
    ],
)
def test_an_unknown_field_is_refused(returned, message):
    with pytest.raises(InputError, match=message):
        score(TWO, 7, returned, target=1)


def test_the_figure_shows_every_algorithm_in_a_style_of_its_own(study, tmp_path):
    one = learning_table(runs_of(study(ours=["ea"])))
    labels = {f"a{k}": f"_{k} costs $5_^ & $\\{k}" for k in range(30)}
    kinds = [one[one["algorithm"] == "ea"], one[one["algorithm"] == "new"].assign(queries=0.0)]
    table = pd.concat(kinds[k % 2].assign(algorithm=name) for k, name in enumerate(labels))
    figure = learning_curves(table, labels)
    plots.save(figure, [tmp_path / "figure.png"])
    lines = figure.axes[0].lines
    assert len({(tuple(line.get_color()), line.get_marker()) for line in lines}) == 30
    assert all((line.get_xydata() > 0).all() and len(line.get_xdata()) == 2 for line in lines)
    assert [text.get_text().replace(r"\$", "$") for text in figure.legends[0].get_texts()][:30] == list(labels.values())
    tables.write(table, [tmp_path / "learning.tex"], latex=toolkit_shapes.learning(table, labels))
    assert r"\_29 costs \$5\_\^{} \& \$\textbackslash{}29 &" in (tmp_path / "learning.tex").read_text()
