"""Lowering: from the HIR's basic blocks to generic LIR in SSA form."""

from wcc.codesel.lower.body import lower

__all__ = ["lower"]
