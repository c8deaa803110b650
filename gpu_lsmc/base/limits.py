"""The largest job of each kind that is accepted. docs/contracts.md lists them."""

MAX_PATHS = 2**31
"""A path's number fills one 32-bit word of the generator's counter."""

MAX_DATES = 20_000
MAX_ASSETS = 1_000
MAX_DEGREE = 10
MAX_REGRESSORS = 512
MAX_REPLICATIONS = 100_000
MAX_MATURITY = 200.0
MAX_STEPS = 2**16 - 1
"""A step's number fills half a word of the generator's counter."""

MAX_JUMP_INTENSITY = 1_000
MAX_FORWARDS = 400
MAX_FORMULA_LENGTH = 4_000
MAX_FORMULA_NODES = 500
MAX_FORMULA_DEPTH = 40
MAX_SCRIPT_LENGTH = 40_000
MAX_SCRIPT_NODES = 4_000
MAX_SCRIPT_OPERATIONS = 12_000
MAX_SCRIPT_DEPTH = 48
MAX_SCRIPT_ASSETS = 100
MAX_SCRIPT_BLOCKS = 32
MAX_SCRIPT_STATEMENTS = 200
MAX_SCRIPT_VARIABLES = 16
MAX_SCRIPT_CHOICES = 8
MAX_SCRIPT_FORKS = 3
"""Choices after which a contract goes on. Each doubles the work of its date."""
MAX_SCRIPT_WATCHES = 4
"""One counter gives a step so many uniforms."""
