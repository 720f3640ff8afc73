# JSON Schema for config.yaml, which says what each key means. Every section but `user` refuses unknown keys.
$schema: "https://json-schema.org/draft/2020-12/schema"
$defs:
  name: &name {type: string, pattern: "^[A-Za-z][A-Za-z0-9_-]*$"} # safe in paths, commands and spreadsheets
  count: &count {type: integer, minimum: 1}
  amount: &amount {type: number, exclusiveMinimum: 0}
  width: &width {type: number, minimum: 0}
  list: &list {type: array, minItems: 1, uniqueItems: true}
  amounts: &amounts {<<: *list, items: *amount}
  sizes: &sizes {<<: *list, items: {type: integer, minimum: 1, maximum: 1000}}
  prices: &prices {<<: *list, items: {enum: [balanced, min, max, capped, total-slack]}}
  own: &own {type: string, pattern: '^[^=+@-].*(:|[.]py$)'} # FILE.py:FUNCTION, and no formula to a spreadsheet
  noise: &noise {anyOf: [{enum: [uniform, bundle_size, two_point, gaussian]}, *own]}
  noises: &noises {<<: *list, items: *noise}
  bound: &bound {anyOf: [{enum: [exact, relaxed, two-pass]}, *own]}
  schedule: &schedule {<<: *list, maxItems: 40, items: {type: number, exclusiveMinimum: 0, maximum: 1000}}
  budget: &budget {type: [integer, "null"], minimum: 0}
  inputs: &inputs {type: array, items: {type: string, minLength: 1}}
  pruning: &pruning
    type: object
    minProperties: 1
    propertyNames: *name
    additionalProperties: *bound

type: object
additionalProperties: false
required: [scale, seed, delta, schedule, literal_draws, conventions, prices, unit_demand, value_models, larger_noise, learning, demand, own_markets, own_market_defaults, comparison, benchmark]
properties:
  user: {} # for your own rules
  pathvars: {type: object} # Snakemake's own
  scale: {enum: [full, quick]}
  output: {type: [string, "null"], minLength: 1}
  seed: {type: integer, minimum: 0}
  delta: {type: number, minimum: 1.0e-100, exclusiveMaximum: 1}
  schedule: *schedule
  literal_draws: {type: boolean}
  conventions:
    type: object
    propertyNames: *name
    minProperties: 1
    additionalProperties:
      type: object
      additionalProperties: false
      required: [walk_away, radius, every_draw, generators]
      properties:
        walk_away: {type: boolean}
        radius: {enum: [hoeffding, hoeffding-published]}
        every_draw: {type: boolean}
        scored_in: {enum: [truth, estimates]}
        truncated: {type: boolean}
        sampled_empty: {type: boolean}
        generators: {type: object, additionalProperties: {type: object}}
  prices:
    type: object
    additionalProperties: false
    required: [table1, table2]
    properties:
      table1: *prices
      table2: *prices
  unit_demand:
    type: object
    additionalProperties: false
    required: [distributions, buyers, goods, max_value, noise_widths, epsilons, markets, batch_size]
    properties:
      distributions: {<<: *list, items: {enum: [uniform, preferred_good, preferred_good_distinct, preferred_subset]}}
      buyers: *sizes
      goods: *sizes
      max_value: *amount
      noise_widths: {<<: *list, items: *width}
      epsilons: *amounts
      markets: *count
      batch_size: *count
  value_models:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [generator, max_value, noise_width, epsilons, pruning, markets, batch_size]
      properties:
        generator: {type: string}
        parameters: {type: object}
        inputs: *inputs
        max_value: *amount
        noise_width: *width
        epsilons: *amounts
        pruning: *pruning
        budgets: {type: [array, "null"], items: *budget}
        markets: *count
        batch_size: *count
  sweeps:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [models, variants]
      properties:
        models: {<<: *list, items: *name}
        markets: *count
        batch_size: *count
        epsilons: *amounts
        variants:
          type: object
          minProperties: 1
          propertyNames: *name
          additionalProperties:
            type: object
            additionalProperties: false
            properties:
              schedule: *schedule
              delta_split: {type: array, items: {type: number, minimum: 1.0e-12, maximum: 1.0e+12}}
              bound: *bound
              budgets: {type: array, items: *budget}
              noise: *noise
              noise_width: *width
              prices: {anyOf: [{enum: [total-slack, balanced, min, max, certified, capped]}, *own]}
              parameters: {type: object}
              max_value: *amount
              inputs: *inputs
  larger_noise:
    type: object
    additionalProperties: false
    required: [factor, markets]
    properties:
      factor: {type: number, exclusiveMinimum: 1, maximum: 1000}
      markets: *count
  learning:
    type: object
    additionalProperties: false
    required: [markets, batch_size, eap_rounds, algorithms, models]
    properties:
      markets: *count
      batch_size: *count
      eap_rounds: {type: integer, minimum: 1, maximum: 30}
      algorithms:
        type: object
        propertyNames: *name
        additionalProperties:
          type: object
          additionalProperties: false
          required: [function]
          properties:
            function: {anyOf: [{enum: [ea, eap, certified]}, *own]}
            label: {type: string, minLength: 1}
            parameters: {type: object}
            inputs: *inputs
            knowledge: {enum: [range, scale, pairwise, own]}
      models:
        type: object
        propertyNames: *name
        additionalProperties:
          type: object
          additionalProperties: false
          required: [generator, max_value, noise_width, noises, target_losses]
          properties:
            generator: {type: string}
            parameters: {type: object}
            inputs: *inputs
            max_value: *amount
            noise_width: *width
            noises: *noises
            target_losses: *amounts
            knowledge: {type: array, uniqueItems: true, items: {enum: [scale, pairwise, own]}}
  demand:
    type: object
    additionalProperties: false
    required: [max_questions, models]
    properties:
      max_questions: {type: integer, minimum: 2}
      models:
        type: object
        minProperties: 1
        propertyNames: *name
        additionalProperties:
          type: object
          additionalProperties: false
          required: [generator, markets, batch_size, noise_width, target_loss, max_rounds, clock_start]
          properties:
            generator: {type: string}
            parameters: {type: object}
            inputs: *inputs
            markets: *count
            batch_size: *count
            noise_width: *amount
            target_loss: *amount
            max_rounds: *count
            clock_start: *amount
  own_markets:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [file]
      properties:
        file: {type: string, minLength: 1}
        encoding: {type: string}
        decimal: {enum: [".", ","]}
        separator: {type: string}
        buyer_column: {type: string}
        bundle_column: {type: string}
        value_column: {type: string}
        layout: {enum: [bids, matrix, ticks]}
        case: {enum: [keep, ignore]}
        sheet_name: {type: string}
        goods: {type: array, items: {type: [string, integer]}}
        skip_rows: {type: array, items: {type: [string, integer]}}
        skip_columns: {type: array, items: {type: [string, integer]}}
        roles: {type: object, additionalProperties: {enum: [supply, buyer, good]}}
        scores: {type: object, additionalProperties: {type: number}}
        no_bid: {type: array, items: {type: [string, number]}}
        keep: {enum: [last]}
        header: {type: boolean}
        names: {type: boolean}
        higher_is_better: {type: boolean}
        as_written: {type: boolean}
        supply: {type: object, additionalProperties: *count}
        max_value: *amount
        noise_width: *width
        epsilons: *amounts
        target_losses: *amounts
        markets: *count
        batch_size: *count
        pruning: *pruning
        noises: *noises
  own_market_defaults:
    type: object
    additionalProperties: false
    required: [markets, batch_size, pruning, noises, noise_share, loss_shares]
    properties:
      markets: *count
      batch_size: *count
      pruning: *pruning
      noises: *noises
      noise_share: *width
      loss_shares: *amounts
  comparison:
    type: object
    additionalProperties: false
    required: [convention, relative, points]
    properties:
      convention: *name
      relative: *amount
      points: *amount
  benchmark:
    type: object
    additionalProperties: false
    required:
      [lsvm, unit_demand, lopsided, auctions, courses, single_goods, many_parts, hard_auctions, repeats, peer_time_limit, time_limit, series]
    properties:
      lsvm: {type: object}
      unit_demand:
        type: object
        additionalProperties: false
        required: [size, epsilon, noise_width]
        properties:
          size: *count
          epsilon: *amount
          noise_width: *width
      lopsided:
        type: object
        additionalProperties: false
        required: [larger, smaller]
        properties: {larger: *count, smaller: *count}
      auctions:
        type: object
        additionalProperties: false
        required: [goods, bids]
        properties:
          goods: {type: integer, minimum: 8, maximum: 1000}
          bids: *count
      courses:
        type: object
        additionalProperties: false
        required: [students, courses, seats]
        properties: {students: *count, courses: *count, seats: *count}
      single_goods:
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          required: [buyers, goods, bids, top]
          properties:
            buyers: *count
            goods: *count
            bids: *count
            top: *count
            units: *count
            wins: *count
            values: {enum: [whole, quality_plus_taste, weight_times_quality]}
      many_parts:
        type: object
        additionalProperties: false
        required: [buyers, goods]
        properties: {buyers: *count, goods: {type: integer, minimum: 3, maximum: 2000}}
      hard_auctions:
        type: object
        additionalProperties: false
        required: [sizes, time_limit]
        properties: {sizes: *sizes, time_limit: *amount}
      repeats: *count
      peer_time_limit: *amount
      time_limit: *amount
      series:
        type: object
        additionalProperties: false
        required: [goods, buyers, sparse, unit_demand]
        properties:
          goods: {<<: *list, items: {type: integer, multipleOf: 3, minimum: 3, maximum: 24}}
          buyers: *sizes
          sparse: {<<: *list, items: {type: integer, minimum: 4, maximum: 20000}}
          unit_demand: *sizes
