# The paper's settings. README.md in this folder says how to change them.
scale: full # quick lays quick.yaml over this file and writes to results/quick/
# output: runs/mine # a folder to write to, in place of results/ or results/quick/
seed: 0
delta: 0.1
schedule: [0.25, 0.5, 1, 2] # EAP's sample sizes, as multiples of EA's; each round gets an equal part of delta
literal_draws: false # true draws every answer, where EA and EAP would draw the mean of 1,000 or more directly

conventions:
  published: # how the paper's numbers were made
    walk_away: false # Table 1: whether the empty bundle is an alternative
    radius: hoeffding-published # Figure 1: ln((2nm - pruned)/delta), not ln(2 active/delta)
    every_draw: false # Table 2: whether EAP's cost counts every round, or each pair's last sample
    scored_in: estimates # Table 1: the true market's equilibrium is scored in the estimated market
    truncated: true # Table 1: the paper cuts its figures at four decimals, and so do the typeset ones
    sampled_empty: true # Table 2: prices see a noisy estimate of the empty bundle
    generators:
      preferred_subset: {with_replacement: true}
  printed: # the paper's definitions as typeset
    walk_away: true
    radius: hoeffding
    every_draw: true
    scored_in: truth
    truncated: false
    sampled_empty: false
    generators: {}

prices:
  table1: [min, max]
  table2: [total-slack, balanced] # Table 2's UM loss is at the first; table2_prices has each

unit_demand: # Table 1 and Figure 1
  distributions: [uniform, preferred_good, preferred_good_distinct, preferred_subset]
  buyers: [5, 10, 15, 20]
  goods: [5, 10, 15, 20]
  max_value: 10 # the range c is this plus the noise width
  noise_widths: [1, 2, 4]
  epsilons: [0.05, 0.1, 0.15, 0.2]
  markets: 50 # of each size and noise width
  batch_size: 50

value_models: # Table 2
  gsvm:
    generator: gsvm
    max_value: 400
    noise_width: 2
    epsilons: [1.25, 2.5, 5, 10]
    pruning: {paper: exact} # the table's label, and the submarket bound: exact, relaxed or two-pass
    markets: 40
    batch_size: 20
  lsvm:
    generator: lsvm
    max_value: 500
    noise_width: 2
    epsilons: [1.25, 2.5, 5, 10]
    pruning: {paper: two-pass, exact: exact} # two-pass has the paper's budgets, 180, 90, 60 and 45, unless you add `budgets`
    markets: 50
    batch_size: 25

larger_noise: # the paper's claim that Table 2's errors scale with the noise
  factor: 10
  markets: 10 # at most, of each value model

# Variants of EAP on the same markets; docs/own-sweep.md has their settings. What a variant does not state is as in Table 2,
# with exact pruning. null removes a sweep or a variant.
sweeps:
  schedule:
    models: [gsvm, lsvm]
    markets: 20
    epsilons: [1.25]
    variants:
      ea: {schedule: [1]}
      ea-certified: {schedule: [1], prices: certified}
      paper: {}
      two-pass: {bound: two-pass}
      early: {schedule: [0.0625, 0.25, 1, 2]}
      doubling: {schedule: [0.00390625, 0.0078125, 0.015625, 0.03125, 0.0625, 0.125, 0.25, 0.5, 1, 2]}
      tuned: {schedule: &tuned [0.0078, 0.021, 0.054, 0.14, 0.38, 1]} # chosen on the markets of seed 1
      tuned-certified: {schedule: *tuned, prices: certified}
  budget:
    models: [gsvm, lsvm]
    markets: 10
    epsilons: [1.25]
    variants:
      none: {schedule: &four [0.25, 0.5, 1, 2], budgets: [0, 0, 0, 0]}
      thousand: {schedule: *four, budgets: [1000, 1000, 1000, 1000]}
      hundred-thousand: {schedule: *four, budgets: [100000, 100000, 100000, 100000]}
      all: {schedule: *four}
      relaxed: {schedule: *four, bound: relaxed}
      two-pass: {schedule: *four, bound: two-pass, budgets: [180, 90, 60, 45]}
      two-pass-tuned: {schedule: *tuned, bound: two-pass, budgets: [180, 90, 60, 45, 45, 45]}
  noise:
    models: [gsvm, lsvm]
    markets: 10
    epsilons: [1.25]
    variants:
      paper: {}
      wide: {noise_width: 20}
      bundle-size: {noise: bundle_size}
      wide-bundle-size: {noise: bundle_size, noise_width: 20}
      two-point: {noise: two_point}
  size: # both models have one national buyer, and one for each region
    models: [gsvm, lsvm]
    markets: 10
    epsilons: [1.25, 5]
    variants:
      regions-3: {parameters: {regions: 3}, schedule: *tuned}
      regions-5: {parameters: {regions: 5}, schedule: *tuned}
      regions-8: {parameters: {regions: 8}, schedule: *tuned, max_value: 700}

learning:
  markets: 10
  batch_size: 5
  eap_rounds: 20 # EAP doubles its sample until its certificate meets the target, at most this often
  algorithms: # add your own as "file.py:function"; these functions are in scripts/learning/harness/algorithms.py
    ea: {function: ea, label: EA}
    eap: {function: eap, label: "EAP, doubling (not Table 2's)"}
    eap_variance: {function: eap, label: "EAP, doubling, variance-sensitive", parameters: {betting: true}}
    certified: {function: certified, label: learner}
    certified_bundle: {function: certified, label: "learner, bundle prices", parameters: {prices: bundle}}
    ea_scale: {function: ea, label: EA told the noise scale, knowledge: scale, parameters: {prices: bundle}}
    certified_scale: {function: certified, label: learner told the scale, knowledge: scale, parameters: {prices: bundle}}
    certified_pairwise: {function: certified, label: "learner, scale and pairwise", knowledge: pairwise, parameters: {prices: bundle}}
    certified_own: {function: certified, label: "learner, scale and own features", knowledge: own, parameters: {prices: bundle}}
  models:
    gsvm:
      generator: gsvm
      max_value: 400
      noise_width: 2
      noises: [uniform, bundle_size]
      target_losses: [2.5, 5, 10, 20]
      knowledge: [scale, pairwise, own] # further runs of ours, told the noise's scale, and then features too
    lsvm:
      generator: lsvm
      max_value: 500
      noise_width: 2
      noises: [uniform, bundle_size]
      target_losses: [2.5, 5, 10, 20]
      knowledge: [scale, own]
    srvm: # values are about ten times GSVM's, and so are the noise and the targets
      generator: srvm
      max_value: 5600
      noise_width: 20
      noises: [uniform]
      target_losses: [25, 50, 100, 200]
      knowledge: [scale]
    unit_demand: # targets are GSVM's, times 10/400
      generator: uniform
      parameters: {buyers: 20, goods: 20}
      max_value: 10
      noise_width: 2
      noises: [uniform]
      target_losses: [0.0625, 0.125, 0.25, 0.5]
    small:
      generator: uniform
      parameters: {buyers: 4, goods: 4}
      max_value: 10
      noise_width: 2
      noises: [uniform, two_point]
      target_losses: [0.0625, 0.125, 0.25, 0.5]

# The demand learner against the clock auction. Each runs with exact values, and with uniform noise of this width.
# The clock starts each good at clock_start times its mean value alone, as in the literature.
demand:
  max_questions: 100 # for each buyer and either algorithm, demand and value answers together
  models:
    gsvm: {generator: gsvm, markets: 10, batch_size: 10, noise_width: 2, target_loss: 2.5, max_rounds: 100, clock_start: 1.6}
    lsvm: {generator: lsvm, markets: 10, batch_size: 5, noise_width: 2, target_loss: 2.5, max_rounds: 100, clock_start: 0.2}
    srvm: {generator: srvm, markets: 10, batch_size: 10, noise_width: 20, target_loss: 25, max_rounds: 100, clock_start: 0.2}
    # With seed 0, these are the literature's markets from 101 on. Their welfare is about 25 million times GSVM's.
    mrvm: {generator: mrvm, markets: 4, batch_size: 2, noise_width: 4.0e+7, target_loss: 5.0e+7, max_rounds: 100, clock_start: 0.2}

# Your own files join Table 2 and the learning table, for example: {slots: {file: examples/bids.csv}}
# An entry may also set the keywords of read_market, max_value, noise_width, epsilons, target_losses,
# and the first four below.
own_markets: {}
own_market_defaults:
  markets: 10 # runs on the same market, each with fresh noise
  batch_size: 5
  pruning: {paper: exact}
  noises: [uniform]
  noise_share: 0.005 # the noise width, as a share of the top bid
  loss_shares: [0.00625, 0.0125, 0.025, 0.05] # target losses, likewise; each epsilon is half of one

comparison: # a figure outside sampling error is "close" within these
  convention: published
  relative: 0.2
  points: 7

benchmark:
  lsvm: {} # the generator's parameters
  unit_demand: {size: 20, epsilon: 0.05, noise_width: 2}
  lopsided: {larger: 2000, smaller: 20} # EAP with so many buyers and goods, either way round; and ten times the larger
  auctions: {goods: 32, bids: 200} # of each style, for core payments
  courses: {students: 2000, courses: 100, seats: 20} # and ten times the students and seats
  single_goods: # each buyer has so many bids, at values up to top; each shape also runs with ten times the bids
    few_courses: {buyers: 10000, goods: 10, bids: 10, units: 950, top: 1000}
    top_five: {buyers: 20000, goods: 500, bids: 5, units: 44, top: 5}
    sparse: {buyers: 5000, goods: 5000, bids: 10, top: 1000}
    reviewers: {buyers: 4000, goods: 4000, bids: 20, units: 3, wins: 3, top: 5}
    dense: {buyers: 2500, goods: 2500, bids: 2500, top: 1000000}
    students: {buyers: 2000, goods: 90, bids: 90, units: 22, top: 100, values: quality_plus_taste} # the default is whole
    weight_times_quality: {buyers: 700, goods: 700, bids: 700, top: 100, values: weight_times_quality}
    reviewers_distinct: {buyers: 4000, goods: 4000, bids: 20, units: 3, wins: 3, top: 5000}
  many_parts: {buyers: 600, goods: 400} # each bids on one, two and three adjacent goods; and ten times both
  hard_auctions: {sizes: [300, 500, 800], time_limit: 30} # as many goods as bids; seconds for CP-SAT on each
  repeats: 9 # of anything quick; the median counts
  peer_time_limit: 120 # seconds, for HiGHS on the LSVM integer program
  time_limit: 60 # seconds, for each integer program in the scaling series
  series:
    goods: [12, 15, 18, 21, 24]
    buyers: [3, 6, 12, 24, 48, 96]
    sparse: [12, 15, 18, 21, 24]
    unit_demand: [10, 20, 50, 100, 200]

user: {} # yours, for rules that you add; our rules neither check nor read it
