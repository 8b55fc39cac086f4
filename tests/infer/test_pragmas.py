"""How proof and the user's word are weighed."""

import pytest

from wcc.support.diagnostics import CompileError


def stated(infer, limits, loop, before=""):
    found = infer(f'void task(int n) {{ {before} _Pragma("loopbound {limits}") {loop} }}')
    bound = found.bounds[-1]
    return bound.passes[:2], bound.origin, found.warnings


def test_the_tighter_limit_is_used(infer):
    assert stated(infer, "min 0 max 99", "for (int i = 0; i < 8; i++) input;") == ((8, 8), "inferred", [])
    assert stated(infer, "min 2 max 9", "for (int i = 0; i < port; i++) input;") == ((2, 9), "pragma", [])


def test_a_limit_that_is_provably_too_low_is_overruled(infer):
    warning = "loopbound max 4 is too low: the loop can make 8 passes"
    loop = "for (int i = 0; i < 8; i++) input;"
    assert stated(infer, "min 4 max 4", loop) == ((8, 8), "inferred", [warning])
    assert stated(infer, "min 4 max 4", loop, "if (n)") == ((8, 8), "inferred", [warning])


def test_one_call_is_enough_to_overrule(infer):
    found = infer("""static void f(int n) { _Pragma("loopbound min 0 max 5") while (n-- > 0) input; }
    void task(void) { f(2); f(7); }""")
    assert found.passes == [(2, 7)] and len(found.warnings) == 1


def test_passes_that_an_outer_loop_may_never_make_overrule_nothing(infer):
    inner = "for (int j = 0; j < i; j++) input;"
    assert stated(infer, "max 7", inner, "for (int i = 0; i < 50 && input; i++)") == ((0, 7), "pragma", [])


def test_a_last_pass_may_leave_early(infer):
    loop = "for (int i = 0;; i++) if (i == 6) break;"
    assert stated(infer, "min 6 max 6", loop) == ((7, 6), "inferred", [])


def test_zero_on_a_guarded_loop_means_that_it_is_not_reached(infer):
    loop = "do input; while (++sink < 5);"
    assert stated(infer, "min 0 max 0", loop, "sink = 0; if (n)")[1:] == ("pragma", [])
    assert stated(infer, "min 0 max 0", loop, "sink = 0;")[:2] == ((5, 5), "inferred")


def test_a_false_minimum_is_dropped(infer):
    warning = "loopbound min 9 is too high: at most 3 passes can begin"
    assert stated(infer, "min 9 max 9", "for (int i = 0; i < 3; i++) input;") == (
        (3, 3),
        "inferred",
        [warning],
    )


def test_a_bound_that_contradicts_itself_is_an_error(infer):
    with pytest.raises(CompileError, match="min 5 is above max 2"):
        stated(infer, "min 5 max 2", "while (input) sink++;")


def test_a_bound_that_follows_from_a_pragma_says_so(infer):
    found = infer("""void task(int n) {
    _Pragma("loopbound min 0 max 10")
    for (int i = 0; i < n; i++) for (int j = 0; j <= i; j++) input; }""")
    outer, inner = found.bounds
    assert (inner.passes.max, inner.origin, inner.pragma, inner.proven) == (10, "pragma", outer.pragma, None)
