from tests.support.running import compile_c
from wcc.aware.table import AWARE_PASSES


def alone(name, text, **options):
    """Compiles with one WCET-aware pass, and checks the run against the bound."""
    passes = {row.name: row.name == name for row in AWARE_PASSES}
    result = compile_c(text, level="2", wcet_aware=True, passes=passes, **options)
    run = result.run()
    assert (run.return_value, run.violations) == (0, ())
    return result


def ratio(result):
    return result.entries[0].wcet / result.before[0].wcet
