"""A plain transformation: `x / 3.0f` becomes `x * (1 / 3.0f)`, which takes 2 cycles instead of 15.

The result can differ in its last bit, so wccpy never does this by itself.

wccpy -O2 --plugin examples/plugins/reciprocals.py --emit c FILE.c
"""

import struct

from wcc.plugin import PassContext, hir, hir_pass, rewrite_expressions


def reciprocal(expr: hir.Expr) -> hir.Expr:
    match expr:
        case hir.Binary("/", left, hir.FloatConst(value)) if (
            expr.type.size == 4 and 1e-30 < abs(value) < 1e30
        ):
            (rounded,) = struct.unpack("f", struct.pack("f", 1 / value))
            return hir.Binary("*", left, hir.FloatConst(rounded, expr.type, expr.span), expr.type, expr.span)
    return expr


@hir_pass
def reciprocals(context: PassContext) -> None:
    """Multiply by the reciprocal instead of dividing by a float constant."""
    for function in context.functions:
        for statement in function.body:
            rewrite_expressions(statement, reciprocal)
