"""What each result was made with."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from plumbing.versions import STAMP, versions
from reporting.pages import as_html, write_text

_FORMAT_VERSION = 1


def provenance(config: dict[str, Any], code: dict[str, str]) -> dict[str, Any]:
    """The seed, the whole config, this run's package versions and the fingerprint of each script."""
    return {
        "format_version": _FORMAT_VERSION,
        "seed": config["seed"],
        "versions": versions(),
        "code": code,
        "config": config,
    }


def record(facts: dict[str, Any], path: Path) -> None:
    """Write `facts`, as JSON and beside it as a page, with the versions that each finished job logged for itself.

    An upgrade reruns what a run asks for. Results that it does not ask for stay, and so must their versions.
    """
    jobs, logs = defaultdict(list), path.parent / "logs"
    for log in sorted(logs.glob("*/**/*.log")) + list(logs.glob("comparison.log")):
        stamps = [line for line in log.read_text(errors="replace").splitlines() if line.startswith(STAMP)]
        for stamp in stamps[-1:]:
            jobs[stamp.removeprefix(STAMP)].append(log.relative_to(logs).with_suffix("").as_posix())
    made = [{"versions": json.loads(stamp), "results": names} for stamp, names in jobs.items()]
    text = json.dumps(facts | {"made_with": made}, indent=2) + "\n"
    write_text(path, text)
    write_text(path.with_suffix(".html"), as_html(f"# Provenance\n\n```\n{text}```"))
