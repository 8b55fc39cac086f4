from wcc.plugin import LirContext, generic, lir, lir_pass


@lir_pass(before="select")
def divisions(function: lir.Function, context: LirContext) -> None:
    """Point out the divisions that optimisation has left."""
    for block in function.blocks:
        for instr in block.instrs:
            if instr.op in (generic.DIVREM, generic.DIVREM_U, generic.FDIV):
                print(f"{instr.span}: a division in {function.symbol}")
