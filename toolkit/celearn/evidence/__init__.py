"""The path from samples to a certificate. docs/guarantee.md has the proofs.

From samples to an interval for every value:

    sufficient_statistics   The count, mean and sum of squared deviations of each pair's samples.
    observations            The same as a public class, which can be saved and resumed.
    bounds                  The formulas of the confidence bounds.
    source                  The base class of a source, which turns one stated assumption into confidence bounds.
    per_pair                The sources that bound a pair from its own samples, or from stated bounds.
    model                   The source that bounds a buyer's pairs by regression, on `features` and `least_squares`.
    repeats                 The tests of the stated noise against repeated samples.
    combined                The intersection of all the sources, which gives `intervals` and the next `queries`.

From intervals to a certificate:

    worst_case              The least favourable market within the intervals, and its UM constraints.
    revealed_preference     What demand queries add: bounds on the bundles that were never sampled.
    certified_bounds        An outcome's certified loss, its floor (a lower bound on the loss) and its welfare gap.
    certified_outcome       The choice of an outcome, which is reported with those three bounds.
    certificate             The public `certify` and `welfare_gap`.
    bootstrap               Estimates of the loss and the welfare gap, which are no part of the guarantee.
"""
