"""A report: what one pass of each loop costs, with its cache misses and spill code.

wccpy -O2 --wcet --plugin examples/plugins/loop_costs.py examples/motor.c
"""

from wcc.plugin import Compilation, report


@report
def loop_costs(result: Compilation, *, share: float = 0.02) -> None:
    """Print the cost of one pass of each loop that matters."""
    for entry in result.entries:
        print(f"Loops under {entry.name}:")
        for loop in entry.loops:
            if loop.count and entry.share(loop.total) >= share:
                print(
                    f"  line {loop.span.line}: {entry.share(loop.total):.0%} of the bound,",
                    f"{loop.total / loop.count:.1f} cycles a pass, {loop.icache_misses} cache misses,",
                    f"{loop.spill_bytes} of {loop.code_bytes} bytes are spill code",
                )
