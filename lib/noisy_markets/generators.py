"""The paper's random markets: four unit-demand distributions, and the spectrum value models GSVM and LSVM.

GSVM (Goeree and Holt) and LSVM (Scheffel et al.) have the parameters of SATS. Each of their buyers lists every subset
of the goods that it wants, the empty one included, and the national buyer is last.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Floats, Ints
from noisy_markets.bundles import Bundles, subset_sums
from noisy_markets.errors import checked_count, require
from noisy_markets.markets import MAX_SINGLES, Market, check_size, numbered_pairs
from noisy_markets.seeds import Seed, checked_rng

TOP_VALUE = 10.0
"""Of the unit-demand distributions."""
MAX_WANTED = 24
"""A buyer lists 2^k bundles of its k goods."""


class Synergy(NamedTuple):
    """An LSVM component C gains a / (1 + e^(b − |C|)) percent."""

    a: float
    b: float


NATIONAL = Synergy(a=320, b=10)
REGIONAL = Synergy(a=160, b=4)


def uniform(rng: Seed, *, buyers: int = 5, goods: int = 5) -> Market:
    """Draw a unit-demand market in which every value is uniform from 0 to 10.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> from noisy_markets import generators  # Or: from celearn import generators
        >>> generators.uniform(0, buyers=3)
        <Market: 15 bids by 3 buyers on 5 goods>
    """
    buyers, goods = _checked_shape(buyers, goods)
    rng = checked_rng(rng)
    return Market.from_matrix(rng.uniform(0, TOP_VALUE, (buyers, goods)))


def preferred_good(rng: Seed, *, buyers: int = 5, goods: int = 5) -> Market:
    """Draw a unit-demand market in which each buyer prefers one random good.

    That good's value v is uniform from 0 to 10. Any other good, the k-th, is worth v / 2^k.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> from noisy_markets import generators  # Or: from celearn import generators
        >>> generators.preferred_good(0)
        <Market: 25 bids by 5 buyers on 5 goods>
    """
    buyers, goods = _checked_shape(buyers, goods)
    rng = checked_rng(rng)
    return _with_favourites(rng, rng.integers(goods, size=buyers), goods)


def preferred_good_distinct(rng: Seed, *, buyers: int = 5, goods: int = 5) -> Market:
    """Draw a market as `preferred_good` does, but in which no two buyers prefer the same good.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods, which must be at least the number of buyers.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> from noisy_markets import generators  # Or: from celearn import generators
        >>> generators.preferred_good_distinct(0, goods=6)
        <Market: 30 bids by 5 buyers on 6 goods>
    """
    buyers, goods = _checked_shape(buyers, goods)
    rng = checked_rng(rng)
    require(buyers <= goods, f"distinct preferred goods need goods ≥ buyers, not {goods} < {buyers}")
    return _with_favourites(rng, rng.permutation(goods)[:buyers], goods)


def preferred_subset(rng: Seed, *, buyers: int = 5, goods: int = 5, with_replacement: bool = False) -> Market:
    """Draw a unit-demand market in which each buyer wants only some of the goods.

    A wanted good's value is uniform from 0 to 10, and the others are worth 0.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods.
        with_replacement: If false, each good is wanted with probability ½. If true, a buyer draws a count below
            `goods` and then that many goods with replacement, which is how the paper's figures were made.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> from noisy_markets import generators  # Or: from celearn import generators
        >>> generators.preferred_subset(0)
        <Market: 25 bids by 5 buyers on 5 goods>
    """
    buyers, goods = _checked_shape(buyers, goods)
    rng = checked_rng(rng)
    if with_replacement:
        wanted = np.zeros((buyers, goods), dtype=bool)
        for row in wanted:
            draws = rng.integers(1, max(goods, 2))
            row[rng.integers(goods, size=draws)] = True
    else:
        wanted = rng.random((buyers, goods)) < 0.5
    return Market.from_matrix(np.where(wanted, rng.uniform(0, TOP_VALUE, (buyers, goods)), 0.0))


def _with_favourites(rng: np.random.Generator, favourites: Ints, goods: int) -> Market:
    """Each buyer values its favourite good at a random v, and any other good, the k-th, at v / 2^k."""
    tops = rng.uniform(0, TOP_VALUE, len(favourites))
    values = np.outer(tops, 0.5 ** np.arange(1, goods + 1))
    values[np.arange(len(favourites)), favourites] = tops
    return Market.from_matrix(values)


def _checked_shape(buyers: int, goods: int) -> tuple[int, int]:
    buyers = checked_count("buyers", buyers, most=MAX_SINGLES)
    goods = checked_count("goods", goods, most=MAX_SINGLES)
    check_size(pairs=buyers * goods, goods=goods, singles=True)
    return buyers, goods


def gsvm(rng: Seed, *, regions: int = 6, activity_limits: bool = False) -> Market:
    """Draw a market from the Global Synergy Value Model, in which every further good makes a bundle worth more.

    Args:
        rng: A NumPy generator, or a seed for one.
        regions: The number of regional buyers. There is also a national buyer, and three goods for each region.
        activity_limits: Whether a regional buyer wins at most four goods, as in later studies. The paper has no limit.

    Returns:
        A market in which each buyer bids on every subset of the goods that it wants, within any limit.

    Example:
        >>> from noisy_markets import generators  # Or: from celearn import generators
        >>> generators.gsvm(0)
        <Market: 4,480 bids by 7 buyers on 18 goods>
    """
    regions = checked_count("regions", regions, least=2, most=MAX_WANTED // 2)
    rng = checked_rng(rng)
    circle = 2 * regions  # The national circle's goods come first, and then one regional good for each region.
    goods = np.arange(circle + regions)
    third = regions // 3 * 2  # Of the national circle. Goods in its second third are worth twice as much.
    is_doubled = (third <= goods) & (goods < 2 * third)
    top_values = np.where(is_doubled, 40.0, 20.0)

    wanted = []
    base_values = []
    for region in range(regions):
        national_goods = (2 * region + np.arange(4)) % circle
        regional_goods = circle + (region + np.arange(2)) % regions
        own_goods = np.sort(np.append(national_goods, regional_goods))
        wanted.append(own_goods)
        base_values.append(rng.uniform(0, top_values[own_goods]))
    wanted.append(goods[:circle])
    base_values.append(rng.uniform(0, top_values[:circle] / 2))

    market = _all_subsets(wanted, [gsvm_values(base) for base in base_values], len(goods))
    if not activity_limits:
        return market
    is_national = market.pairs.owners == regions
    allowed = np.flatnonzero(is_national | (market.pairs.sizes <= 4))
    return Market(market.pairs.take(allowed), market.values[allowed])


def lsvm(rng: Seed, *, rows: int = 3, columns: int = 6, regions: int = 5) -> Market:
    """Draw a market from the Local Synergy Value Model, in which goods on a grid are worth more side by side.

    Args:
        rng: A NumPy generator, or a seed for one.
        rows: The grid's rows. Goods are numbered row by row.
        columns: The grid's columns.
        regions: The number of regional buyers. There is also a national buyer.

    Returns:
        A market in which each buyer bids on every subset of the goods that it wants.

    Example:
        >>> from noisy_markets import generators  # Or: from celearn import generators
        >>> len(generators.lsvm(0, columns=3).pairs.goods)
        9
    """
    rows = checked_count("rows", rows, most=MAX_WANTED)
    columns = checked_count("columns", columns, most=MAX_WANTED)
    require(rows * columns <= MAX_WANTED, f"the grid must hold from 1 to {MAX_WANTED} goods, not {rows} × {columns}")
    regions = checked_count("regions", regions, least=0, most=1000)
    rng = checked_rng(rng)
    goods = np.arange(rows * columns)
    homes = rng.integers(len(goods), size=regions)
    wanted = [goods[_grid_distances(goods, home, columns) <= 2] for home in homes]
    values = [lsvm_values(own, rng.uniform(3, 20, len(own)), REGIONAL, columns) for own in wanted]
    national = lsvm_values(goods, rng.uniform(3, 9, len(goods)), NATIONAL, columns)
    return _all_subsets([*wanted, goods], [*values, national], len(goods))


def lsvm_values(goods: Ints, base: Floats, synergy: Synergy, columns: int) -> Floats:
    """One LSVM buyer's value for every subset of `goods`; bit k of the index stands for `goods[k]`.

    v(S) = Σ (1 + a / (100 (1 + e^(b − |C|)))) Σ_{j ∈ C} base_j, over the connected components C of S on the grid.
    With a vector for each base value, each subset gets a vector.
    """
    bits = 1 << np.arange(len(goods))
    sizes = np.arange(len(goods) + 1)
    factor_by_size = 1 + synergy.a / (100 * (1 + np.exp(synergy.b - sizes)))
    base_sums = subset_sums(base)
    values = np.zeros(base_sums.shape)
    with_neighbours = np.zeros(len(base_sums), dtype=np.intp)  # Each subset, together with the goods next to it.

    # A subset is worth the component of its last good, plus the rest, which is a smaller subset that is already done.
    for k, good in enumerate(goods):
        last_good = 1 << k
        subsets = np.arange(last_good, 2 * last_good)
        neighbours = (_grid_distances(goods, good, columns) == 1) @ bits
        with_neighbours[last_good : 2 * last_good] = with_neighbours[:last_good] | neighbours | last_good
        components = _components_of(last_good, subsets, with_neighbours)
        factors = factor_by_size[np.bitwise_count(components)]
        values[subsets] = (base_sums[components].T * factors).T + values[subsets ^ components]
    return values


def _components_of(good: int, subsets: Ints, with_neighbours: Ints) -> Ints:
    """The connected component of `good` in each of the `subsets`, by flood fill. All are bit masks."""
    components = np.full(len(subsets), good)
    while True:
        grown = with_neighbours[components] & subsets
        if np.array_equal(grown, components):
            return components
        components = grown


def gsvm_values(base: Floats) -> Floats:
    """One GSVM buyer's value for every subset S of its goods: v(S) = (1 + 0.2 (|S| − 1)) Σ_{j ∈ S} base_j."""
    sizes = subset_sums(np.ones(len(base)))
    return (subset_sums(base).T * (1 + 0.2 * (sizes - 1))).T


def _grid_distances(goods: Ints, origin: int, columns: int) -> Ints:
    """The Manhattan distance of each good from the good `origin`, on a grid that is numbered row by row."""
    rows_apart = abs(goods // columns - origin // columns)
    columns_apart = abs(goods % columns - origin % columns)
    distances: Ints = rows_apart + columns_apart
    return distances


def _all_subsets(wanted: Sequence[Ints], values: Sequence[Floats], goods: int) -> Market:
    """The market in which buyer i bids `values[i]` on the subsets of `wanted[i]`, in the order of `subset_sums`."""
    masks = np.concatenate([subset_sums(np.exp2(own, dtype=float)) for own in wanted])
    bundles = Bundles.of_masks(masks, goods=goods)
    owners = np.repeat(np.arange(len(wanted)), [len(table) for table in values])
    return Market(numbered_pairs(owners, bundles, buyers=len(wanted), goods=goods), np.concatenate(values))


Models = dict[str, Callable[..., Market]]
MODELS: Models = {
    model.__name__: model for model in (uniform, preferred_good, preferred_good_distinct, preferred_subset, gsvm, lsvm)
}


def named(model: str, parameters: Mapping[str, object], models: Models = MODELS) -> Callable[[Seed], Market]:
    """The generator called `model`, with these parameters. An unknown generator or parameter is refused."""
    require(model in models, f"no model {model!r}; choose one of {', '.join(models)}")
    known = inspect.getfullargspec(models[model]).kwonlyargs
    for name in parameters:
        require(name in known, f"{model} has no parameter {name!r}; it takes {', '.join(known) or 'none'}")
    return partial(models[model], **parameters)
