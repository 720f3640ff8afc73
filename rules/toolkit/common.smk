# The settings of each job of `learning` and `demand`.

# The config keys that the markers of their tables and figures cover, as PAPER_KEYS in markers.smk.
LEARNING_KEYS = ["seed", "delta", "literal_draws", "learning", "own_markets", "own_market_defaults"]
DEMAND_KEYS = ["seed", "delta", "demand"]


def learning_job(wildcards):
    folder = f"{wildcards.model}/{wildcards.method}"
    if folder not in LEARNING.jobs:
        refuse(f"the config has no runs for learning/{folder}; it has them for {', '.join(LEARNING.jobs)}")
    return LEARNING.jobs[folder]


def of_learning_job(setting):
    """A setting of the job that the wildcards name. scripts/learning/design.py lists them."""
    return lambda wildcards: getattr(learning_job(wildcards), setting)


def own_learning_code(wildcards):
    return watched(own_files.code_files(learning_job(wildcards).functions))


def own_learning_versions(wildcards):
    return SOLVER_VERSIONS | own_files.code_versions(learning_job(wildcards).functions)


def of_demand_model(setting):
    """A setting of the entry under the config's `demand.models` that the wildcard `model` names."""
    return lambda wildcards: config["demand"]["models"][wildcards.model.removeprefix("demand.")][setting]
