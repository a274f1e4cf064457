"""The default solver and sampling. Start with `method`, and then read `search`.

Every bound here relaxes the demand constraints (9) with Lagrange multipliers, which the code calls
`dual`. The multipliers of the capacity constraints (4) are `capacity_dual`.
"""
