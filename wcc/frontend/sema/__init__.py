"""The rules of C: a syntax tree to typed HIR."""
