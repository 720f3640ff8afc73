"""The public surface as a set of facts, one per line. `python tests/surface.py` prints today's."""

import argparse
import contextlib
import inspect
import io
import json
import re

import numpy as np
import yaml

import celearn
from celearn import generators
from celearn.cli import main
from celearn.cli.parser import build_parser
from checkout import ROOT

BIDS, ANSWERS = str(ROOT / "examples" / "bids.csv"), str(ROOT / "examples" / "observations.csv")
RUNS = {
    "solve": ["solve", BIDS],
    "solve bundle": ["solve", BIDS, "--prices", "bundle"],
    "certify": ["certify", ANSWERS, "--range", "0", "100"],
    "certify target": ["certify", ANSWERS, "--range", "0", "100", "--target-loss", "2"],
    "simulate": ["simulate", BIDS],
    "simulate eap": ["simulate", BIDS, "--algorithm", "eap"],
}


def facts():
    return {*_python(), *_results(), *_flags(), *_json_keys(), *_workflow()}


def _python():
    for module in (celearn, generators):
        for name in module.__all__:
            yield from _signature(name, thing := getattr(module, name))
            for member in dir(thing) if inspect.isclass(thing) and name != "InputError" else ():
                if not member.startswith("_"):
                    yield f"{name} has {member}"
                    if inspect.isroutine(method := getattr(thing, member)) and callable(method):
                        yield from _signature(f"{name}.{member}", method)


def _signature(name, function):
    yield f"{name} is callable"
    parameters = {} if name == "InputError" else inspect.signature(function).parameters
    for place, parameter in enumerate(parameters.values()):
        yield f"{name} takes {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} at {place}"
        if parameter.default is parameter.empty:
            yield f"{name} needs {parameter.name}"
        else:
            yield f"{name} defaults {parameter.name} to {parameter.default!r}"


def _results():
    market = celearn.read_market(BIDS)
    oracle, task = celearn.Noise().oracle(market, np.random.default_rng(0)), {"value_range": (-1, 100), "delta": 0.1}
    outcome, estimate = celearn.solve(market), celearn.ea(market.pairs, oracle, samples=9, **task)
    results = {
        "solve": outcome,
        "learn": celearn.learn(market.pairs, oracle, target_loss=9, **task),
        "ea": estimate,
        "ea.outcome": estimate.outcome,
        "ea.trace": estimate.trace[0],
        "certify": celearn.certify(estimate.intervals, outcome.allocation, outcome.prices),
        "check_equilibrium": celearn.check_equilibrium(market.bids(), outcome.allocation, prices=outcome.prices),
    }
    for name, result in results.items():
        yield from (f"{name} gives {field}" for field in dir(result) if not field.startswith("_"))
    yield f"certify unpacks into {len(results['certify'])}"
    yield from (f"pairs give {name}" for name in ("buyers", "goods", "owners", "sizes") if hasattr(market.pairs, name))


def _flags():
    [commands] = [action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction)]
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"celearn {command} takes {flag}"
                yield from (f"celearn {command} {flag} accepts {choice}" for choice in action.choices or ())
                if action.required:
                    yield f"celearn {command} needs {flag}"
                elif action.default not in (None, argparse.SUPPRESS):
                    yield f"celearn {command} defaults {flag} to {action.default}"


def _json_keys():
    for name, words in RUNS.items():
        with contextlib.redirect_stdout(printed := io.StringIO()):
            main([*words, "--json"])
        yield from (f"celearn {name} prints {key}" for key in json.loads(printed.getvalue()))


def _workflow():
    for path in (ROOT / "Snakefile", *(ROOT / "rules").glob("*.smk")):
        yield from (f"snakemake has the rule {name}" for name in re.findall(r"^rule (\w+):", path.read_text(), re.M))
    yield from _keys(yaml.safe_load((ROOT / "config" / "schema.yaml").read_text()), "config")


def _keys(schema, path):
    for key, inner in schema.get("properties", {}).items():
        yield f"{path} takes {key}"
        yield from _keys(inner, f"{path}.{key}")
    if isinstance(schema.get("additionalProperties"), dict):
        yield from _keys(schema["additionalProperties"], f"{path}.*")
    if path.endswith("*"):  # Users write these entries whole; the other keys come from the defaults.
        yield from (f"{path} needs {key}" for key in schema.get("required", ()))
    item = schema.get("items", schema)
    yield from (f"{path} accepts {word}" for form in item.get("anyOf", [item]) for word in form.get("enum", ()))


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
