"""Side constraints against enumeration, separate linear programs and true losses."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog

import celearn
from celearn import Market, check_equilibrium, learn, read_market, solve, write_market
from celearn.side_constraints import wins as several_wins
from helpers.placings import GOODS, MATRIX, placing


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
    monkeypatch.setattr(several_wins, "MOST_SETS", most_sets)
    monkeypatch.setattr(several_wins, "FEW_SETS", most_sets)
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


@pytest.mark.slow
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


@pytest.mark.parametrize("terms", [{"reserve": 6}, {"place_all": True}, {"lower_is_better": True}, {"total": 20}])
@pytest.mark.parametrize("budget", [pytest.param(None, marks=pytest.mark.slow), 20])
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
            assert np.array_equal(pairs.side_constraints.reserve, market.pairs.side_constraints.reserve)
            assert np.array_equal(pairs.side_constraints.wins, market.pairs.side_constraints.wins)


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
