"""Turn the entries of any format into a checked market, or into observations.

`market` and `observations` are the two entry points. Both call `pairs`, which finds the (buyer, bundle) pairs:

- `mentions` splits the bundles into names of goods, and `listing` holds the result.
- `good_names` and `buyer_names` merge the `spellings` of one name, and question the `typos`.
- `catalogue` numbers the goods, and `side_constraints` finds the supply, the reserves and the buyers' capacities.
- `direction` makes sure that ranks and costs are not taken for values.

`observations` also reads `stated_bounds`, and refuses `copies` of samples, which it finds from `distinct_samples`.
"""
