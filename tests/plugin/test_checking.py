import pytest

from wcc.plugin import find, hir, hir_pass, report, transform
from wcc.testing import NothingChanged, check_pass

SOURCE = """\
volatile int input = 2;
int limit = 40, table[40];
__attribute__((noinline)) int sum(int n) {
    int s = 0;
    while (n-- > 0) s += input;
    return s;
}
__attribute__((noinline)) void fill(void) { for (int i = 0; i < 40; i++) table[i] = input; }
int main(void) { fill(); return sum(30) + sum(limit) + table[7]; }
"""
PEEL = """\
from wcc.plugin import *

@hir_pass
def bystander(context):
    function = next(each for each in context.functions if each.name == "fill")
    transform.unroll(function, find(function.body, hir.Loop)[0], 2)

@hir_pass
def hesitant(context):
    function = next(each for each in context.functions if each.name == "sum")
    with context.attempt() as attempt:
        attempt.min_saving = 10**9
        transform.peel(function, find(function.body, hir.Loop)[0])

@hir_pass
def peel_by_hand(context):
    function = next(each for each in context.functions if each.name == "sum")
    for holder, loop in statements(function.body):
        if isinstance(loop, hir.Loop):
            (twin,) = transform.duplicate(function, [loop])
            holder.insert(holder.index(loop), hir.If(twin.condition, twin.body, [], loop.span))
"""


@pytest.fixture
def source(tmp_path):
    (tmp_path / "t.c").write_text(SOURCE)
    return tmp_path / "t.c"


def function(context, name):
    return next(each for each in context.functions if each.name == name)


def add_twice(context):
    (loop,) = find(function(context, "sum").body, hir.Loop)
    loop.body += transform.duplicate(function(context, "sum"), loop.body)


def test_a_wrong_attempt_is_found_although_it_was_undone(source):
    @hir_pass
    def wrong(context):
        with context.attempt("add twice", function(context, "sum").span):
            add_twice(context)

    with pytest.raises(AssertionError, match=r"undone attempt 'add twice' of 'wrong' at .*t.c:3.*142 to 282"):
        check_pass(wrong, source)
    with pytest.warns(NothingChanged):
        assert not check_pass(wrong, source, undone=False).changed


def test_a_wrong_part_is_found_although_it_was_taken_back(source):
    @hir_pass
    def wrong(context):
        with context.attempt() as attempt:
            add_twice(context)
            attempt.undo([function(context, "sum")])

    with pytest.raises(AssertionError, match="undone attempt of 'wrong'"):
        check_pass(wrong, source)


def test_an_attempt_that_loses_the_bound_is_still_run(source):
    @hir_pass
    def endless(context):
        body = function(context, "fill").body
        with context.attempt() as attempt:
            label = hir.Label("again", body[0].span)
            body[:] = [label, *body, hir.Goto(label, label.span)]
        assert not attempt.kept

    with pytest.raises(AssertionError, match=r"undone attempt of 'endless'.*instructions"):
        check_pass(endless, source)


def test_only_a_pass_that_changes_nothing_is_warned_of(source, recwarn):
    @hir_pass
    def widen(context, *, least=1):
        row = context.timing.loops[0]
        with context.attempt() as attempt:
            attempt.min_saving = least
            transform.unroll(row.function, row.loop, 8)
        with context.attempt():
            transform.interchange(row.function, row.loop)

    assert check_pass(widen, source).changed
    assert not check_pass(report(name="look")(lambda result: None), source).changed
    assert not [each for each in recwarn if each.category is NothingChanged]
    with pytest.warns(NothingChanged, match="undone and checked: 1"):
        check_pass(widen, source, params={"widen.least": 10**9})


def test_stale_facts_are_blamed_on_the_pass_that_left_them(wccpy):
    words = ("-O2", "--wcet", "--run", "--plugin", wccpy.write("p.py", PEEL), wccpy.write("t.c", SOURCE))
    err = wccpy(*words, status=4).err
    assert "'peel-by-hand' (p.py)" in err and "-fno-peel-by-hand" in err
    assert "fault in wccpy" not in err and "bystander" not in err and "hesitant" not in err
    wccpy(*words, "-fno-peel-by-hand")
