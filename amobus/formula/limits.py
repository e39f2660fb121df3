"""The limits on input. docs/formats.md lists them."""

MAX_VARIABLE = 2**31 - 1
MAX_CLAUSE_LITERALS = 2**20
MAX_GROUP_LITERALS = 2**18
MAX_LINE_BYTES = 64 * 2**20
MAX_INPUT_MESSAGE_BYTES = 64 * 2**20
MAX_JOB_NAME_BYTES = 128
SHARDS = 1024

# Past this many variables, a model lists only those that occur.
MAX_LISTED_VARIABLES = 10_000_000
