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
    "saving_pct": "the percentage of EA's samples that EAP does without; below 0, EAP drew more. Figure 1 sets it "
    "against EA at the ε that EAP reached, and the table of larger noise against EA at the nominal ε",
    "eap_epsilon": "the accuracy that EAP reached",
    "um_loss": "the most that a buyer would gain by choosing freely, where prices per good can clear the market",
    "runs": "how many runs the mean covers",
    "markets": "how many markets the mean covers",
    "pairs": "the mean number of buyer–bundle pairs in the model's markets",
    "mean_value": "the mean value of a pair",
    "top_value": "the largest value in any of the model's markets",
    "algorithm": "ea is the paper's. eap is not Table 2's: it doubles its sample until its certificate meets the "
    "target. certified is `learn`, demand is `learn_from_demand`, and clock is the clock auction; the "
    "rest of a name says what differs. Any other is an entry of the config",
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
    "least_seconds": "the quickest of the repeats",
    "most_seconds": "the slowest of the repeats",
    "megabytes": "peak memory",
    "welfare": "the best found",
    "finished": "whether that was proven best within the time limit",
    "automatic": "whether celearn chooses this solver unasked",
}

DEMAND_ALGORITHMS = {"demand": "Learner", "clock": "Clock auction"}
SOLVERS = {
    "assignment": "Assignment",
    "subsets": "Subset tables",
    "branch": "Branch and bound",
    "highs": "HiGHS",
    "cbc": "CBC",
}
SERIES = {
    "goods": "goods (LSVM-like, 6 buyers)",
    "buyers": "buyers (LSVM-like, 12 goods)",
    "sparse": "goods (20 buyers, 5 bids each)",
    "unit_demand": "buyers and goods (unit demand)",
}

_ACRONYMS = ("gsvm", "lsvm", "srvm", "mrvm", "eap")
_NOISES = {
    "bundle_size": "noise by bundle size",
    "two_point": "two-point noise",
    "gaussian": "Gaussian noise",
}
_GENERATORS = {
    "gsvm": "GSVM",
    "lsvm": "LSVM",
    "srvm": "SRVM",
    "uniform": "Unit demand",
}


def title(name: str) -> str:
    """A distribution's or a model's name, as the paper prints it."""
    words = name.split("_")
    return "-".join(word.upper() if word in _ACRONYMS else word.title() for word in words)


def task_name(task: str) -> str:
    """A task of the benchmark in words."""
    words = " ".join(word.upper() if word in _ACRONYMS else word for word in task.split("_"))
    return words[0].upper() + words[1:]


def noise_name(noise: str) -> str:
    """A noise in words. A researcher's goes by the name of its function."""
    return _NOISES.get(noise, f"{noise.rpartition(':')[2]} noise")


def market_name(model: str, generator: str) -> str:
    """The title of a model of the learning table: its generator's if that is a well-known one, or else its own name."""
    return _GENERATORS.get(generator, model)
