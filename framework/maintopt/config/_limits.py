"""How large an input may be. docs/configs.md states the same figures."""

MOST_BYTES = 128 * 2**20
MOST_UNPACKED_BYTES = 512 * 2**20
MOST_ROWS = 1_000_000
MOST_COLUMNS = 1_000
MOST_DEPTH = 100
MOST_ALIASED_VALUES = 5_000_000

TOO_DEEP = f"lists and blocks are nested more than {MOST_DEPTH} deep, the limit. Flatten them."
TOO_MANY_ROWS = f"the table has more than {MOST_ROWS:,} rows, the limit. Split the problem."
TOO_MANY_COLUMNS = (
    f"the table has more than {MOST_COLUMNS:,} columns, the limit. Remove the unused ones."
)
