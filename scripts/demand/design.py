"""The models of the target `demand`."""

from noisy_markets.errors import require
from plumbing.config import Config
from plumbing.models import Model, from_entry
from plumbing.own_files import Finder


def models(config: Config, finder: Finder) -> dict[str, Model]:
    """Each of the config's `demand.models`, by its folder's name."""
    found = {}
    for name, settings in config["demand"]["models"].items():
        entry = f"demand.models.{name}"
        if settings["generator"] == "mrvm":  # Its markets cannot be listed, so there is none to try.
            require(not settings.get("parameters"), f"config {entry}: mrvm takes no parameters; drop them")
            counts = {key: settings[key] for key in ("markets", "batch_size")}
            found[f"demand.{name}"] = Model(generator="mrvm", parameters=[], noise_widths=[], **counts)
        else:
            found[f"demand.{name}"] = from_entry(settings, entry, finder)
    return found
