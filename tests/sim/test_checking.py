"""Checked runs: what is observed, and which false statements are violations and which are warnings."""

import pytest

from tests.support.running import compile_c
from wcc.flow.facts import Passes
from wcc.sim.checking import checked_run
from wcc.sim.verdict import Claim

LEVELS = pytest.mark.parametrize("level", [0, 2, 3])


def counting(pragma, count, main="task();"):
    return f"""volatile int count = {count}, sum;
        void _Pragma("entrypoint") task(void) {{
            int n = count;
            _Pragma("loopbound {pragma}")
            for (int i = 0; i < n; i++)
                sum += i;
        }}
        int main(void) {{ {main} return 7; }}"""


def checked(text, **options):
    return compile_c(text, wcet=True, **options).run()


def messages(diagnostics):
    return [(each.span.line, each.message) for each in diagnostics]


@LEVELS
def test_true_facts_pass_and_every_call_is_timed(level):
    built = compile_c(counting("min 2 max 9", 9, "task(); count = 2; task();"), wcet=True, level=level)
    run, (entry,) = built.run(), built.entries
    assert (run.return_value, run.violations, run.warnings) == (7, (), ())
    calls, shortest, longest = run.observed["task"]
    assert calls == 2 and entry.bcet <= shortest < longest <= entry.wcet
    assert [(span.line, seen) for span, seen in run.loops.items()] == [(5, (2, 9, 9))]


def test_each_call_is_timed_from_cold_caches():
    observed = checked(counting("min 5 max 5", 5, "task(); task(); task();")).observed["task"]
    assert observed.calls == 3 and observed.min == observed.max


@LEVELS
def test_a_false_max_is_a_violation_with_both_values(level):
    run = checked(counting("min 4 max 4", 9), level=level)
    line, message = messages(run.violations)[0]
    assert line == 4 and "max 4" in message and "completed 9 passes" in message and "'task'" in message
    assert run.return_value == 7


@LEVELS
def test_a_false_min_is_a_warning_and_withholds_the_bcet(level):
    run = checked(counting("min 8 max 9", 1), level=level)
    assert messages(run.warnings) == [(4, "loopbound declares min 8, but the loop began only 1 pass")]
    assert (run.violations, run.bcet_withheld) == ((), {"task"})


@LEVELS
def test_a_pragma_that_proof_has_overruled_is_only_a_warning(level):
    run = checked(counting("min 0 max 4", 0).replace("n = count", "n = 30"), level=level)
    assert run.violations == () and "completed 30 passes" in run.warnings[0].message


def test_a_false_pragma_outside_the_entry_points_is_a_warning():
    run = checked(counting("min 0 max 4", 1, '_Pragma("loopbound min 0 max 1") while (count < 5) count++;'))
    assert run.violations == () and "4 passes outside the entry points" in run.warnings[0].message


@LEVELS
@pytest.mark.parametrize(("stop", "violated"), [(6, False), (7, True)])
def test_one_more_pass_than_max_may_begin(level, stop, violated):
    text = f"""volatile int stop = {stop};
        int main(void) {{
            int at = 0;
            _Pragma("loopbound min 6 max 6") while (1) {{ if (at == stop) break; at++; }}
            return at;
        }}"""
    run = checked(text, level=level)
    assert (bool(run.violations), run.warnings, list(run.loops.values())) == (
        violated,
        (),
        [(stop + 1, stop, stop + 1)],
    )


@LEVELS
@pytest.mark.parametrize("calls", [15, 14])
def test_a_restriction_is_checked_in_each_call(level, calls):
    text = f"""volatile int height = 1;
        int size(int level) {{ return level ? 1 + size(level - 1) + size(level - 1) : 0; }}
        int _Pragma("entrypoint") task(void) {{
            int nodes;
            _Pragma("marker start") nodes = size(height);
            _Pragma("flowrestriction 1*size <= {calls}*start") return nodes;
        }}
        int main(void) {{ task(); height = 3; return task(); }}"""
    found = messages(checked(text, level=level).violations)
    if calls == 15:
        assert found == []
    else:
        assert found[0][0] == 6 and "1*size <= 14*start" in found[0][1] and "off by 1" in found[0][1]


def test_a_time_outside_the_claimed_bounds_is_a_violation():
    built = compile_c(counting("min 5 max 5", 5), wcet=True)
    cycles = built.run().observed["task"].max

    def faults(**bounds):
        claim = built.claims[0]._replace(**bounds)
        return [each.message for each in checked_run(built.image, built.elf, [claim]).violations]

    assert faults(wcet=cycles) == []
    assert faults(wcet=cycles - 1) == [
        f"a call of 'task' took {cycles} cycles, more than its WCET of {cycles - 1}"
    ]
    assert "less than its BCET" in faults(bcet=cycles + 1)[0]


SCALED = """volatile int sum;
    void add(int n) { for (int i = 0; i < n; i++) sum += i; }
    void twice(int n) { add(n); add(2 * n); }
    int main(void) { twice(3); twice(10); return 0; }"""


def with_changed_bound(change):
    built = compile_c(SCALED, wcet=True)
    function = built.image.functions["add"]
    function.facts = function.facts._replace(bounds=tuple(map(change, function.facts.bounds)))
    return [each.message for each in built.run().violations]


def test_a_false_proof_is_a_violation():
    assert with_changed_bound(lambda bound: bound) == []
    faults = with_changed_bound(lambda bound: bound._replace(proven=Passes(0, 19, 19)))
    assert faults == ["wccpy derived min 0 max 19, but the loop completed 20 passes"]


def test_a_bound_is_checked_in_the_chain_of_calls_that_it_is_for():
    def lower_one(bound):
        instances = {at: Passes(0, 4, 4) if each.max == 6 else each for at, each in bound.instances.items()}
        return bound._replace(instances=instances)

    (fault,) = with_changed_bound(lower_one)
    assert "2 passes too many" in fault


def test_a_call_that_reaches_an_unlisted_target_is_a_violation(tmp_path):
    text = """int one(void) { return 1; } int two(void) { return 2; }
        int (*volatile choice)(void) = two, (*volatile other)(void) = one;
        int main(void) { return choice() + !other; }"""
    facts = tmp_path / "facts.toml"
    facts.write_text('format = 1\n[[call]]\nfunction = "main"\ntargets = ["one"]\n')
    found = messages(checked(text, facts=facts).violations)
    assert found[0] == (3, "this call is taken to reach only 'one', but it reached 'two'")


def test_leaving_the_program_inside_a_loop_contradicts_nothing():
    text = """#include <stdlib.h>
        volatile int stop = 2;
        int main() { _Pragma("loopbound min 5 max 5") for (int i = 0; i < 5; i++) if (i == stop) _Exit(3); }
        """
    built = compile_c(text)
    run = checked_run(built.image, built.elf, [Claim("main")])
    assert (run.run.return_value, run.violations, run.warnings, run.observed) == (3, (), (), {})


@LEVELS
def test_a_trap_is_reported_at_its_source_line(level):
    run = compile_c("int *volatile p;\nint main(void) {\n  return *p + 1;\n}", level=level).run()
    ((line, message),) = messages(run.violations)
    assert (run.return_value, line) == (None, 3) and "load from 0x00000000" in message


def test_a_trap_names_a_stack_overflow_only_if_there_is_one():
    text = """volatile int depth = %d, *volatile nowhere;
        int down(int k) {
            volatile int a[400];
            a[0] = k;
            return k ? down(k - 1) + a[0] : *nowhere;
        }
        int main(void) { return down(depth); }"""
    (deep,), (shallow,) = (compile_c(text % depth).run().violations for depth in (200, 2))
    assert "the stack has overflowed" in deep.hint and "layout.stack_size" in deep.hint
    assert "load from 0x00000000" in shallow.message and "stack" not in shallow.hint


def test_a_trap_in_the_library_names_the_call():
    text = "#include <string.h>\nchar *volatile p;\nint main(void) {\n  return strlen(p) + 1;\n}"
    (violation,) = compile_c(text).run().violations
    assert "'strlen'" in violation.message and "test.c:4" in violation.hint
