"""Terms of sale against enumeration, separate linear programs and true losses."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog

import celearn
from celearn import Market, check_equilibrium, learn, read_market, solve, write_market
from celearn.terms import wins as several_wins

GOODS = "ABCD"


class Sale:
    """A small market with reserves and several wins, and the same market with every set of bids spelled out."""

    def __init__(self, seed, *, singles):
        rng = np.random.default_rng(seed)
        self.supply = dict(zip(GOODS, rng.integers(1, 3, 4).tolist(), strict=True))
        self.reserve = dict(zip(GOODS, (rng.integers(0, 4, 4) * (seed % 3 > 0)).tolist(), strict=True))
        self.wins = {buyer: [1, 2, 3, "any"][rng.integers(4)] if seed % 5 else 1 for buyer in range(rng.integers(1, 5))}
        self.bids = []
        for buyer in self.wins:
            bundles = {
                frozenset(rng.choice(list(GOODS), 1 if singles else rng.integers(1, 4)).tolist()) for _ in range(4)
            }
            for bundle in sorted(bundles, key=sorted):
                self.bids.append(
                    (buyer, bundle, float(rng.uniform(0, 8) * len(bundle)) if seed % 2 else int(rng.integers(8)))
                )
        self.market = Market.from_bids(self.bids, supply=self.supply, reserve=self.reserve, wins=self.wins)
        self.sets = {buyer: self.sets_of(buyer) for buyer in self.wins}

    def sets_of(self, buyer):
        own, sets = [bid for bid in self.bids if bid[0] == buyer], {}
        for size in range(1 + (4 if self.wins[buyer] == "any" else self.wins[buyer])):
            for chosen in itertools.combinations(own, size):
                units = tuple(sum(good in bundle for _, bundle, _ in chosen) for good in GOODS)
                if self.fits([units]):
                    sets[units] = max(sets.get(units, 0), sum(value for *_, value in chosen))
        return sets

    def fits(self, bundles):
        return all(
            sum(column) <= self.supply[good] for good, column in zip(GOODS, zip(*bundles, strict=True), strict=False)
        )

    def due(self, units):
        return np.dot(units, list(self.reserve.values()))

    def surplus(self, buyers):
        best = {(0, 0, 0, 0): 0.0}
        for buyer in buyers:
            before, best = best, {}
            for (used, worth), (units, value) in itertools.product(before.items(), self.sets[buyer].items()):
                if self.fits([used, units]):
                    total = tuple(np.add(used, units).tolist())
                    best[total] = max(best.get(total, -math.inf), worth + value - self.due(units))
        return max(best.values())

    def held(self, outcome):
        return {buyer: tuple(Counter(bundle)[good] for good in GOODS) for buyer, bundle in outcome.allocation.items()}


@pytest.mark.parametrize("singles", [False, True])
@pytest.mark.parametrize("most_sets", [4096, 1])
def test_prices_under_reserves_and_wins(singles, most_sets, monkeypatch):
    monkeypatch.setattr(several_wins, "_MOST_SETS", most_sets)
    monkeypatch.setattr(several_wins, "_FEW_SETS", most_sets)
    for seed, rule in zip(
        range(40), itertools.cycle(["balanced", "min", "max", "capped", "total-slack", "min", "max"])
    ):
        sale = Sale(seed, singles=singles)
        outcome = solve(sale.market, rule)
        held, prices = sale.held(outcome), np.array([outcome.prices[good] for good in GOODS])
        assert sale.fits(held.values())
        assert outcome.welfare == pytest.approx(sum(sale.sets[buyer][units] for buyer, units in held.items()))
        assert outcome.welfare == pytest.approx(sale.market.welfare(outcome.allocation))
        assert outcome.welfare - sum(map(sale.due, held.values())) == pytest.approx(sale.surplus(sale.wins))
        rows = [
            (buyer, np.subtract(own, units), sale.sets[buyer][own] - value)
            for buyer, own in held.items()
            for units, value in sale.sets[buyer].items()
        ]
        for buyer, own in held.items():
            assert outcome.payments[buyer] == pytest.approx(prices @ own)
            loss = max(change @ prices - lead for whose, change, lead in rows if whose == buyer)
            assert outcome.losses[buyer] == pytest.approx(loss, abs=1e-7)
        spare = np.sum(list(held.values()), axis=0) < list(sale.supply.values())
        bounds = [(least, least if left else None) for least, left in zip(sale.reserve.values(), spare, strict=True)]
        matrix, leads = np.array([[*change, -1] for _, change, _ in rows]), [lead for *_, lead in rows]
        least_loss = linprog([0, 0, 0, 0, 1], matrix, leads, bounds=[*bounds, (0, None)]).fun
        if rule in ("balanced", "min", "max"):
            assert outcome.um_loss == pytest.approx(least_loss, abs=1e-7)
        if rule in ("min", "max") and least_loss < 1e-9:
            sold = np.sum(list(held.values()), axis=0) * (1 if rule == "min" else -1)
            assert prices @ sold == pytest.approx(linprog(sold, matrix[:, :4], leads, bounds=bounds).fun, abs=1e-6)
        verdict = check_equilibrium(sale.market, outcome.allocation, prices=outcome.prices)
        assert (verdict.um_loss, verdict.rm_loss) == pytest.approx((outcome.um_loss, 0), abs=1e-7)
        assert bool(verdict) == outcome.is_equilibrium


@pytest.mark.parametrize("singles", [False, True])
def test_vcg_and_the_core_are_the_real_buyers(singles):
    for seed in range(40):
        sale = Sale(seed, singles=singles)
        buyers, best = list(sale.wins), sale.surplus(sale.wins)
        vcg, core = solve(sale.market, "vcg"), solve(sale.market, "bundle")
        adds = [best - sale.surplus(set(buyers) - {buyer}) for buyer in buyers]
        assert [vcg.values[buyer] - vcg.payments[buyer] for buyer in buyers] == pytest.approx(adds, abs=1e-7)
        left_out = np.array(list(itertools.product([0, 1], repeat=len(buyers))))
        limits = np.array([best - sale.surplus(np.flatnonzero(row == 0).tolist()) for row in left_out])
        kept = np.array([core.values[buyer] - core.payments[buyer] for buyer in buyers])
        assert (left_out @ kept <= limits + 1e-7).all()
        assert kept.sum() == pytest.approx(-linprog(-np.ones(len(buyers)), left_out, limits).fun, abs=1e-7)
        assert vcg.in_core == (left_out @ adds <= limits + 1e-7).all()
        assert check_equilibrium(sale.market, core.allocation, bundle_prices=core.bundle_prices), seed
        if seed % 2:
            assert vcg.tied is False


def test_the_value_of_many_units_needs_no_list_of_all_the_sets():
    """Far too many sets of these bids fit to list. The best holds the 24 smallest."""
    market = Market.from_bids([("a", {"A": k}, 1) for k in range(1, 301)], supply={"A": 300}, wins="any")
    assert market.welfare({"a": {"A": 300}}) == 24


def test_the_checker_knows_the_terms():
    bids = [("a", {"A"}, 4), ("a", {"B"}, 9)]
    assert check_equilibrium(bids, {"a": {"A", "B"}}, prices={"A": 3, "B": 5}, wins=2, reserve=3)
    assert check_equilibrium(bids, {"a": {"B"}}, prices={"A": 3, "B": 5}, wins=2, reserve=3).um_loss == 1
    assert check_equilibrium(bids, {"a": {"A", "B"}}, prices={"A": 3, "B": 5}, wins=2, reserve={"A": 5}).rm_loss == 2
    assert check_equilibrium(bids, {"a": {"B"}}, bundle_prices={("a", frozenset("B")): 2}, reserve=3).rm_loss == 1


def test_a_bid_that_just_meets_its_reserve_wins():
    market = Market.from_bids([("a", {"A", "B"}, 0.3)], reserve={"A": 0.1, "B": 0.2})
    assert solve(market).allocation == {"a": {"A", "B"}}


@pytest.mark.parametrize("rule", ["balanced", "max", "vcg", "bundle"])
@pytest.mark.parametrize("bundle", [{"A"}, {"A", "B"}])
def test_nobody_wins_if_no_bid_meets_its_reserve(rule, bundle):
    outcome = solve(Market.from_bids([("a", bundle, 3)], reserve=9, wins=2), rule)
    assert (outcome.unplaced, outcome.payments) == (["a"], {"a": 0})
    assert set(outcome.prices.values()) <= {9}


def placing(seed, **terms):
    rng = np.random.default_rng(seed)
    people, goods = rng.integers(1, 5), GOODS[: rng.integers(1, 5)]
    listed = [(person, good) for person in range(people) for good in goods if rng.random() < 0.8 or good == "A"]
    values = dict(zip(listed, rng.integers(-5, 20, len(listed)).tolist(), strict=True))
    supply = {"A": 1 + seed % 2}
    return values, supply, Market.from_bids([(p, {g}, v) for (p, g), v in values.items()], supply=supply, **terms)


def placements(values, supply):
    people = sorted({person for person, _ in values})
    for chosen in itertools.product(*([None, *(pair for pair in values if pair[0] == person)] for person in people)):
        pairs = list(filter(None, chosen))
        if all(count <= supply.get(good, 1) for good, count in Counter(good for _, good in pairs).items()):
            yield len(pairs), sum(values[pair] for pair in pairs)


@pytest.mark.parametrize("sign", [1, -1])
def test_as_many_as_possible_are_placed_and_no_constant_shows(sign):
    for seed, rule in zip(range(60), itertools.cycle(["balanced", "min", "bundle"])):
        values, supply, market = placing(seed, place_all=True, lower_is_better=sign < 0)
        outcome = solve(market, rule)
        count, worth = max((count, sign * worth) for count, worth in placements(values, supply))
        assert (len(outcome.allocation) - len(outcome.unplaced), sign * outcome.welfare) == (count, worth)
        assert min(outcome.payments.values()) == pytest.approx(0, abs=1e-9)
        assert max((outcome.bundle_prices or outcome.prices).values()) <= 25 * count
        assert outcome.is_equilibrium
        assert check_equilibrium(market, outcome.allocation, prices=outcome.prices, bundle_prices=outcome.bundle_prices)


def test_a_split_rent_is_the_fairest_without_envy():
    negative = 0
    for seed in range(80):
        values, _, market = placing(seed, place_all=True)
        outcome = solve(market, total=seed % 30)
        rooms = {person: next(iter(bundle)) for person, bundle in outcome.allocation.items() if bundle}
        unit = dict(zip([*GOODS, "worst"], np.eye(5), strict=True))
        rows = [(unit[rooms[p]] - unit[g], values[p, rooms[p]] - v) for (p, g), v in values.items() if p in rooms]
        rows += [(unit[room] + unit["worst"], values[person, room]) for person, room in rooms.items()]
        program = (
            -unit["worst"],
            *map(np.array, zip(*rows, strict=True)),
            [sum(map(unit.get, rooms.values()))],
            [seed % 30],
        )
        fairest = linprog(*program, bounds=[(0, None)] * 4 + [(None, None)])
        assert fairest.success == (min(outcome.prices.values()) >= 0)
        if not fairest.success:
            fairest, negative = linprog(*program, bounds=(None, None)), negative + 1
        assert sum(outcome.payments.values()) == pytest.approx(seed % 30, abs=1e-7)
        assert min(outcome.values[p] - outcome.payments[p] for p in rooms) == pytest.approx(-fairest.fun, abs=1e-6)
        assert check_equilibrium(market, outcome.allocation, prices=outcome.prices).um_loss < 1e-7
    assert negative


@pytest.mark.parametrize("terms", [{"reserve": 6}, {"place_all": True}, {"lower_is_better": True}, {"total": 20}])
@pytest.mark.parametrize("budget", [None, 20])
def test_certificates_cover_the_true_losses(terms, budget, rng):
    for seed in range(12):
        values, supply, _ = placing(seed, place_all=True)
        values = {pair: abs(value) for pair, value in values.items()}
        stated = {"place_all": True} if "total" in terms else terms
        truth = Market.from_bids([(p, {g}, v) for (p, g), v in values.items()], supply=supply, **stated)
        result = learn(
            [(person, {good}) for person, good in values],
            lambda person, bundle, n, values=values: values[person, min(bundle)] + rng.uniform(-3, 3, n),
            supply=supply, noise_scale=3, target_loss=2, max_queries=budget, **terms,
        )  # fmt: skip
        assert result.converged or budget
        verdict = check_equilibrium(truth, result.allocation, prices=result.prices)
        assert max(verdict.um_loss, verdict.rm_loss) <= result.certified_loss + 1e-9
        assert celearn.certify(result.intervals, result.allocation, result.prices)[0] == pytest.approx(
            result.certified_loss, abs=1e-9
        )
        surplus = [
            truth.welfare(sale.allocation) - terms.get("reserve", 0) * (len(sale.allocation) - len(sale.unplaced))
            for sale in (solve(truth), result)
        ]
        assert abs(surplus[0] - surplus[1]) <= result.welfare_gap + 1e-9 <= 60
        assert result.likely_loss is None or result.likely_loss < 20
        assert sum(result.payments.values()) == pytest.approx(terms.get("total", sum(result.payments.values())))


@pytest.mark.parametrize("name", ["market.csv", "market.xlsx"])
def test_written_markets_and_saved_answers_keep_their_terms(tmp_path, name):
    for seed in range(1, 9):
        market = Sale(seed, singles=False).market
        write_market(market, tmp_path / name)
        celearn.Observations.none(market.pairs, (0, 30)).save(tmp_path / "answers")
        for pairs in (read_market(tmp_path / name).pairs, celearn.Observations.load(tmp_path / "answers").pairs):
            assert np.array_equal(pairs.terms.reserve, market.pairs.terms.reserve)
            assert np.array_equal(pairs.terms.wins, market.pairs.terms.wins)


MATRIX = "name,A,B\nIda,5,3\nJon,4,1\n"
LIST = "buyer,bundle,value\nIda,A+B,5\nJon,A,4\n"


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (MATRIX, "--reserve -1", "--reserve takes a price from 0 up"),
        (MATRIX, "--reserve C=1", "'C', which is not a good"),
        (MATRIX, "--reserve A=1 --reserve A=2", "stated twice"),
        (MATRIX, "--wins 1.5", "whole number"),
        (MATRIX, "--wins 0", "whole number"),
        (MATRIX, "--wins 2 --total 5", "drop the total, or the wins"),
        (MATRIX, "--wins 2 --place-all --prices bundle", "no bundle prices"),
        (MATRIX, "--place-all --solver none", "no solver 'none'"),
        (MATRIX, "--reserve 1 --total 5", "a reserve has no meaning"),
        (MATRIX, "--total 5 --prices vcg", "its own rule"),
        (MATRIX, "--total nan", "finite"),
        (MATRIX, "--place-all --prices max", "no meaning"),
        (MATRIX + "Kit,1,1\n", "--place-all --prices vcg", "not everyone fits"),
        (MATRIX + "Kit,-1,1\n", "", "--place-all"),
        (MATRIX + "reserve,-1,1\n", "", "line 4: the reserve of 'A' must be a number from 0 up"),
        (MATRIX + "reserve,1,1\n", "--reserve A=2", "disagree about 'A'"),
        (MATRIX + "reserve price,1,1\n", "", "--role 'reserve price=reserve'"),
        ("name,wins,A\nIda,1.5,5\n", "", "line 2: wins must be a whole number"),
        ("name,wins,A\nIda,2,5\n", "--wins 3", "disagree about 'Ida'"),
        ("buyer,bundle,value,wins\nIda,A,1,2\nIda,B,1,3\n", "", "line 3: buyer 'Ida' has another number of wins"),
        (LIST, "--lower-is-better", "every bid to be for one good"),
        (LIST + "reserve,A+B,3\n", "", "line 4: the reserve must name one good"),
        (LIST + "reserve,C,3\n", "", "nobody bids on"),
        (LIST + "reserve,A,\n", "", "must be a number"),
    ],
)
def test_terms_without_meaning_get_one_message(cli, file, text, flags, message):
    done = cli("solve", file(text), *flags.split())
    assert done.status == 2
    assert message in done.err.splitlines()[0]


def test_what_cannot_honour_the_terms_refuses_them(cli, file):
    assert "learn_from_demand" in cli("certify", file(MATRIX), "--noise-scale", 0, "--wins", 2).err
    assert "takes no reserves" in cli("simulate", file(MATRIX + "reserve,1,1\n")).err


@pytest.mark.parametrize(
    "text", ["name,A,B\nIda,1,2\nJon,2,1\n", "buyer,bundle,cost\nIda,A,7\n", "name,project,rank\nIda,A,2\n"]
)
def test_ranks_and_costs_earn_a_note(cli, file, text):
    assert "--lower-is-better" in cli("solve", file(text)).err
    assert "--lower-is-better" not in cli("solve", file(text), "--lower-is-better").err


def test_those_left_out_are_named(cli, file):
    path = file(MATRIX + "Kit,1,0\n")
    assert "Left out: Kit." in cli("solve", path, "--place-all").out
    assert cli("solve", path, "--place-all", "--json").json["unplaced"] == ["Kit"]


@pytest.mark.parametrize("rule", ["bundle", "vcg"])
@pytest.mark.parametrize("wins", [1, 2])
def test_rivals_at_the_reserve_are_tied(rule, wins):
    def tied(*bids):
        return solve(Market.from_bids(bids, reserve=3, wins=wins), rule).tied

    assert tied(("a", {"x"}, 3), ("b", {"x"}, 3)) is True
    assert tied(("a", {"x"}, 3), ("b", {"y"}, 3)) is False
    assert tied(("a", {"x"}, 3), ("b", {"x"}, 3), ("c", {"x"}, 4)) is False
    assert tied(("a", {"x"}, 3), ("a", {"y"}, 3)) is (wins == 1)


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_those_left_out_count_in_a_tie(seed, lower_is_better):
    numbers = np.random.default_rng(seed).integers(1, 5, (3, 2))
    bids = [(buyer, {good}, int(number)) for (buyer, good), number in np.ndenumerate(numbers)]
    totals = [numbers[first, 0] + numbers[second, 1] for first, second in itertools.permutations(range(3), 2)]
    outcome = solve(Market.from_bids(bids, place_all=True, lower_is_better=lower_is_better), "bundle")
    assert outcome.tied == (totals.count(outcome.welfare) > 1)
