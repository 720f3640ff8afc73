"""A fault in a researcher's code gets one message, which names its entry in the config."""

import pytest

from celearn import InputError
from helpers.studies import ALGORITHM, MODEL, NOISE, SOUND, drawing, returning, runs_of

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
        ({"code": returning("oracle.mean([0], 0)")}, ALGORITHM, "whole number"),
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


def test_two_helpers_of_one_name_are_refused(study, tmp_path):
    for folder, samples in (("old", 1), ("new", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "code.py").write_text(f"def unused():\n    import sizes\n{SOUND}")
        (tmp_path / folder / "sizes.py").write_text(f"SAMPLES = {samples}")
    with pytest.raises(InputError, match=f"^config learning.{ALGORITHM}.* each import another 'sizes'; rename"):
        study(algorithm={"function": "new/code.py:method"}, model={"noises": ["old/code.py:noise"]})


def test_a_helper_with_the_name_of_one_of_ours_is_refused(study, tmp_path):
    (tmp_path / "experiments.py").write_text("")
    with pytest.raises(InputError, match="already uses a module called 'experiments'; rename"):
        study("import experiments")
