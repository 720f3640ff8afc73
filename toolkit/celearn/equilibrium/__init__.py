"""Prices and payments that support an allocation, `solve`, and the independent checker.

From a market to an outcome:

    solving          The public `solve`. It finds the allocation, and passes it on as an `allocated.Allocated`.
    outcome          The public `Outcome`, under the user's names.
    loss             Each buyer's UM loss at given prices.

At linear prices:

    linear_outcome   The outcome, at the welfare solver's own prices or at those of a linear program.
    rules            The linear programs of the price rules, one for each independent part of the market.
    caps             The same programs with a cap on each winner's payment.
    refinement       The correction of prices where bids differ too widely in size for one program.

At VCG payments or bundle prices:

    payments         The two outcomes.
    core             The buyers' utilities under VCG and in the core, with the quadratic program in `projection`.
    ties             Whether another allocation is as good.

`checker` has the public `check_equilibrium`, which uses none of the modules above.
"""
