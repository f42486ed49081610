"""Sizes past which input is refused, so that a slip of the pen cannot exhaust the machine."""

SIZE = 1_000_000
"""Harmonies in the memory."""

VARIABLES = 100_000

VALUES = 50_000_000
"""Harmonies times variables, in the memory or in one batch."""

OBJECTIVES = 100

CONSTRAINTS = 100_000

LISTED = 1_000_000
"""Values of one catalogue or choice."""

CANDIDATES = 2_000_000

EXPRESSION_LENGTH = 20_000
"""Characters of one rule or derived value."""

EXPRESSION_DEPTH = 32

EXPRESSION_TERMS = 50_000
"""Operations in one of them, with arrays and derived values written out."""

LEVELS = 2**40
"""Values of one integer variable: far enough below 2**53 for every one to be exact in the unit box."""

WORKERS = 1024

CONFIG_BYTES = 10 * 2**20

CONFIG_DEPTH = 32
"""Strategies within strategies, and variants built on variants."""

TEXT_BYTES = 256 * 2**20
"""A CSV file, or the output of an external program."""

BUNDLE_BYTES = 8 * 2**30
"""A checkpoint or a result, unpacked."""
