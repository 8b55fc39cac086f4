"""Limits on one translation unit. They lie far above real use, and turn a hang into a quick refusal."""

INCLUDE_DEPTH = 200
INCLUDED_LINES = 3_000_000
"""Lines read, counting a header each time it is included."""
LINES_PER_INCLUDE = 100
"""What finding a header costs, in lines."""
EXPANDED_TOKENS = 2_000_000
"""Tokens that macro expansion reads as arguments or produces."""
BRACKET_DEPTH = 1_024
"""Brackets of any kind open at one time; also pointer, array and function layers in one declarator."""
NESTING = 10_000
"""Depth of the syntax tree. Each `else if` of a chain and each operator of a long sum is one level."""
OBJECT_BYTES = (1 << 31) - 1
INITIALIZED_BYTES = 64 << 20
"""The size of a static object that does not start as zeros."""
INITIALIZED_ELEMENTS = 2_000_000
"""Scalars that the range designators of one initialiser may stand for."""
ERRORS = 50
"""Reading stops after this many."""
