"""What each column and each name in the tables means, for the pages and the plots that show them."""

COLUMNS = {
    "convention": "published is how the paper's numbers were made; printed follows its definitions as typeset",
    "distribution": "how the unit-demand values are drawn",
    "model": "the kind of market, by its name in the config",
    "generator": "what draws the markets; uniform is unit demand with values from U[0, 10]",
    "buyers": "in each market, or the least and the most",
    "goods": "in each market, or the least and the most",
    "epsilon": "the accuracy ε that sizes the samples",
    "noise": "how values scatter: exact; uniform; gaussian; bundle_size, growing with the bundle; two_point, at the "
    "range's ends; or by a function that the config names",
    "noise_width": "the width of the uniform noise",
    "saving_pct": "the percentage of EA's answers that EAP does without; below 0, EAP asked for more",
    "eap_epsilon": "the accuracy that EAP reached",
    "um_loss": "the most that a buyer would gain by choosing freely, where prices per good can clear the market",
    "runs": "how many runs the mean covers",
    "markets": "how many markets the mean covers",
    "pairs": "the mean number of buyer–bundle pairs in the model's markets",
    "mean_value": "the mean value of a pair",
    "top_value": "the largest value in any of the model's markets",
    "algorithm": "ea and eap are the paper's, certified is `learn`, demand is `learn_from_demand`, and clock is the "
    "clock auction; the rest of a name says what differs. Any other is an entry of the config",
    "demand_queries": "demand questions for each buyer, on average",
    "value_queries": "value answers for each buyer, on average",
    "busiest_buyer": "the most questions of both kinds that any buyer answered, in any market",
    "questions": "the cap on each buyer's questions, of both kinds together",
    "true_efficiency": "the welfare reached, as a share of the best possible",
    "certified_efficiency": "the share that the answers prove",
    "prices": "linear is per good, and bundle is personalised",
    "knowledge": "what it is told: the answers' range, the noise's scale, or that and pairwise or own features",
    "target_loss": "the certified loss above the floor that was asked for",
    "queries": "answers used, as the simulated buyers count them",
    "certified_loss": "the bound on what any buyer would gain by choosing freely; blank without a certificate",
    "floor": "the part of it that no prices per good within the winners' estimates avoid with that allocation",
    "true_loss": "the most that a buyer, or the seller, would truly gain by choosing freely",
    "welfare_gap": "the bound on the welfare lost",
    "true_welfare_loss": "the welfare truly lost",
    "worst_welfare_loss": "the most welfare truly lost in any one market",
    "reached": "the markets in which both the certified loss and the welfare gap met the target",
    "covered": "the markets in which the true figures were within their bounds",
    "ea_ratio": "how many times more answers EA needs when it is told the same range or scale; it uses no features",
    "task": "what is solved",
    "peer": "the method that a user would otherwise pick",
    "seconds": "celearn's time",
    "peer_seconds": "the peer's time on the same input",
    "speedup": "the peer's time over celearn's",
    "detail": "other peers, or the parts of a mean",
    "series": "what grows",
    "size": "how far it has grown",
    "bids": "in the market",
    "solver": "the welfare solver",
    "megabytes": "peak memory",
    "welfare": "the best found",
    "finished": "whether that was proven best within the time limit",
    "automatic": "whether celearn chooses this solver unasked",
}

DISTRIBUTIONS = {
    "uniform": "every value is U[0, 10]",
    "preferred_good": "one favourite; the rest halve in turn",
    "preferred_good_distinct": "likewise, and no favourite is shared",
    "preferred_subset": "some goods are U[0, 10], the rest 0",
}

_NOISES = {
    "bundle_size": "noise grows with the bundle",
    "two_point": "answers at the range's ends",
    "gaussian": "Gaussian noise",
}
_GENERATORS = {
    "gsvm": "GSVM (spectrum, global synergy)",
    "lsvm": "LSVM (spectrum, local synergy)",
    "srvm": "SRVM (spectrum bands)",
    "uniform": "Unit demand",
}


def title(name: str) -> str:
    """A distribution's or a model's name, as the paper prints it."""
    words = name.split("_")
    return "-".join(word.upper() if word in ("gsvm", "lsvm", "srvm", "mrvm") else word.title() for word in words)


def noise_name(noise: str) -> str:
    """A noise in words. A researcher's goes by the name of its function."""
    return _NOISES.get(noise, f"{noise.rpartition(':')[2]} noise")


def market_name(model: str, generator: str) -> str:
    """What kind of market a model of the learning table is."""
    return _GENERATORS.get(generator, model)
