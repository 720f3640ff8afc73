# A small variant of everything, laid over config.yaml by --config scale=quick.
unit_demand:
  buyers: [5, 10]
  goods: [5, 10]
  epsilons: [0.05, 0.2]
  markets: 4
  batch_size: 4

value_models:
  gsvm: {epsilons: [1.25, 10], markets: 3, batch_size: 3}
  lsvm: {epsilons: [1.25, 10], markets: 3, batch_size: 3}

larger_noise: {markets: 2}

sweeps:
  schedule: {markets: 2}
  budget: {markets: 2}
  noise: {markets: 2}
  size: {markets: 2, epsilons: [1.25]}

learning:
  markets: 2
  batch_size: 2
  models:
    gsvm: {target_losses: [2.5, 10]}
    lsvm: {parameters: {columns: 4}, noises: [uniform], target_losses: [2.5, 10]}
    srvm: {target_losses: [25, 100]}
    unit_demand: {parameters: {buyers: 10, goods: 10}, target_losses: [0.125, 0.5]}
    small: {noises: [two_point], target_losses: [0.125, 0.5]}

demand:
  models:
    gsvm: {markets: 2}
    lsvm: {parameters: {columns: 4}, markets: 2}
    srvm: {markets: 2}
    mrvm: {markets: 1}

own_market_defaults: {markets: 2, batch_size: 2}

benchmark:
  lsvm: {columns: 3}
  unit_demand: {size: 8, epsilon: 0.2}
  lopsided: {larger: 30, smaller: 3}
  auctions: {goods: 16, bids: 40}
  courses: {students: 100, courses: 10, seats: 8}
  single_goods:
    few_courses: {buyers: 100, units: 9}
    top_five: {buyers: 200, goods: 5, bids: 3}
    sparse: {buyers: 50, goods: 50}
    reviewers: {buyers: 40, goods: 40}
    dense: {buyers: 25, goods: 25, bids: 25}
    students: {buyers: 100, goods: 9, bids: 9, units: 11}
    weight_times_quality: {buyers: 25, goods: 25, bids: 25}
    reviewers_distinct: {buyers: 40, goods: 40}
  many_parts: {buyers: 15, goods: 20}
  hard_auctions: {sizes: [60], time_limit: 5}
  repeats: 3
  time_limit: 5
  series:
    goods: [9, 12]
    buyers: [3, 6]
    sparse: [9, 12]
    unit_demand: [10, 20]
