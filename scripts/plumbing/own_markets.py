"""Users' market files, as models like the built-in ones."""

from pathlib import Path

from experiments.own_code import blaming
from noisy_markets.markets import require_plain
from plumbing.config import Config
from plumbing.fingerprint import digest


def own_models(config: Config) -> dict[str, Config]:
    """Each of `own_markets` with its defaults filled in. Reading it here refuses a bad file before any job runs."""
    return {name: _model(name, entry, config["own_market_defaults"]) for name, entry in config["own_markets"].items()}


def _model(name: str, entry: Config, defaults: Config) -> Config:
    # Late, so that the paper's targets need nothing of the toolkit.
    from celearn.formats import read_market
    from celearn.formats.input_file import Options

    options = vars(Options.among(entry))
    with blaming(f"own_markets.{name}.file"):
        market = read_market(entry["file"], **options)
        require_plain(market.pairs, "the paper's workflow")
    top = float(market.values.max()) or 1.0

    def scaled(share: float) -> float:
        return float(f"{share * top:.2g}")

    reading = {"name": name, "file": entry["file"], "options": options, "digest": digest(Path(entry["file"]))}
    return {
        **{key: defaults[key] for key in ("markets", "batch_size", "pruning", "noises")},
        "max_value": top,
        "noise_width": scaled(defaults["noise_share"]),
        "epsilons": sorted({scaled(share / 2) for share in defaults["loss_shares"]}),
        "target_losses": sorted(set(map(scaled, defaults["loss_shares"]))),
        **entry,
        "reading": reading,
    }
