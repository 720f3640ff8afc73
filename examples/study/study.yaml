# A study of your own: an algorithm, a value model and a noise, all from mine.py. docs/study.md walks through it.
#
#     snakemake learning --configfile examples/study/study.yaml
output: runs/mine

learning:
  algorithms:
    flat: {function: "mine.py:flat", label: Seven each, parameters: {samples: 7}, knowledge: range}
    doubling: {function: "mine.py:doubling", label: doubling told the scale, knowledge: scale}
  models:
    corridor:
      generator: "mine.py:corridor"
      parameters: {buyers: 3}
      max_value: 20
      noise_width: 2
      noises: ["mine.py:coin", gaussian]
      target_losses: [0.25, 0.5, 1, 2]
      knowledge: [scale]
    # Leave out our larger models, so that the run is short. `small` stays.
    gsvm: null
    lsvm: null
    srvm: null
    unit_demand: null

value_models: # for the target table2
  corridor:
    generator: "mine.py:corridor"
    parameters: {buyers: 3}
    max_value: 20
    noise_width: 2
    epsilons: [0.25, 1]
    pruning: {paper: exact}
    markets: 10
    batch_size: 10
  lsvm: null
