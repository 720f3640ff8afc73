"""Random bids with many equal totals."""


def tied_bids(rng, *, buyers, goods, largest):
    sizes = rng.integers(1, largest + 1, (buyers, 3))
    pairs = {
        (f"b{k}", frozenset(f"g{j}" for j in rng.choice(goods, size, replace=False))): None
        for k, own in enumerate(sizes)
        for size in own
    }
    return [(buyer, bundle, len(bundle) * rng.integers(1, 4) / 10) for buyer, bundle in pairs]
