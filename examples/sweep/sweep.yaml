# A sweep of your own, with a bound, a price rule and a noise from mine.py. docs/own-sweep.md walks through it.
#
#     snakemake sweeps --configfile examples/sweep/sweep.yaml
output: runs/sweep

sweeps:
  mine:
    models: [gsvm, lsvm]
    markets: 10
    epsilons: [1.25]
    variants:
      paper: {}
      early: {schedule: [0.0625, 0.25, 1, 2]}
      thousand: {budgets: [1000, 1000, 1000, 1000]}
      loud: {noise: bundle_size, noise_width: 20}
      larger: {parameters: {regions: 8}}
      own: {bound: "mine.py:bound", prices: "mine.py:rule", noise: "mine.py:coin"}
      halved: {bound: "mine.py:halved"}
  # Leave out ours.
  schedule: null
  budget: null
  noise: null
  size: null
