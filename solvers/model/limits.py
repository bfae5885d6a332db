"""The limits on a model's text, each well above real use. docs/deployment.md lists them."""

MAX_CHARACTERS = 100_000
MAX_LINES = 1_000
MAX_LINE_LENGTH = 2_000
MAX_NAME_LENGTH = 40
MAX_LABEL_LENGTH = 80
MAX_TOKENS = 400  # in one expression; this also bounds the depth of its tree
MAX_BRACKET_DEPTH = 20
MAX_VARIABLES = 150  # compartments, counting each Erlang stage
MAX_FORCES = 16
MAX_FLOWS = 400
MAX_PARAMETERS = 300
MAX_OUTCOMES = 30
MAX_NEWBORN_KINDS = 12  # compartments that `born` lines lead to
