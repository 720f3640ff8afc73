# The least that still runs every rule of the target `everything`.
conventions: {printed: null}
unit_demand: {distributions: [uniform], buyers: [3], goods: [2, 4], noise_widths: [2], epsilons: [0.2], markets: 2, batch_size: 2}
value_models:
  gsvm: {parameters: {regions: 3}, epsilons: [5], markets: 2, batch_size: 2}
  lsvm: null
sweeps:
  schedule: null
  budget: null
  noise: null
  size: null
  tiny: {models: [gsvm], variants: {early: {schedule: [0.1, 1]}}}
learning:
  markets: 2
  batch_size: 2
  models: {gsvm: null, lsvm: null, srvm: null, unit_demand: null, small: {noises: [uniform], target_losses: [0.25, 0.5]}}
demand:
  models: {gsvm: {parameters: {regions: 3}, markets: 2}, lsvm: null, srvm: null, mrvm: null}
