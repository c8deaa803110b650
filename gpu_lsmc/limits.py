"""The largest job of each kind that is accepted. docs/contracts.md lists them."""

MAX_PATHS = 2**31
"""A path's number fills one 32-bit word of the generator's counter."""

MAX_DATES = 20_000
MAX_ASSETS = 1_000
MAX_DEGREE = 10
MAX_REGRESSORS = 512
MAX_REPLICATIONS = 100_000
MAX_MATURITY = 200.0
