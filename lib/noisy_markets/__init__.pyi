from . import (
    archive as archive,
    arrays as arrays,
    bundles as bundles,
    elicitation as elicitation,
    errors as errors,
    estimate as estimate,
    generators as generators,
    linear_program as linear_program,
    markets as markets,
    noise as noise,
    price_program as price_program,
    prices as prices,
    seeds as seeds,
    um_constraints as um_constraints,
    welfare as welfare,
)

__version__: str
