"""The reading of sources without their headers and macros."""

import pytest

from wcc.binary.debug.outline import Outline
from wcc.binary.debug.reading import live_tokens
from wcc.support.diagnostics import Span


def outline(text, code_lines=()):
    return Outline(live_tokens(text + "\n", "a.c", set(code_lines)))


def loops(text, code_lines=()):
    regions = outline(text, code_lines).regions
    return [
        (each.kind, each.span.line, each.extent.last.line, *(pragma.rest for pragma in each.bounds))
        for each in regions
        if each.kind != "function"
    ]


def test_loops_and_what_may_hide_one():
    text = """UNKNOWN_TYPE f(a, b) int a, b; {
        #pragma loopbound max 1
        for (;;) if (a) do
            a--; while (a); else if (b) x = (T){1, 2}; else
            break;
        do { g(); } while (0);
        _Pragma("loopbound max 2") FOREACH(item, list) {
            switch (a) { case 1: case 2: again: g();
            default: if (b) goto again; }
        }
        _Pragma("loopbound max 3") g();
        while (a) ;
    }"""
    assert loops(text) == [
        ("for", 3, 5, "max 1"),
        ("do", 3, 4),
        ("macro", 7, 10, "max 2"),
        ("goto", 8, 9),
        ("while", 12, 12),
    ]


def test_the_line_table_chooses_among_conditional_arms():
    text = """void f(void) {
    #if LARGE
        _Pragma("loopbound max 100") while (a) {
    #else
        _Pragma("loopbound max 10") while (b) {
    #endif
        }
    #if 0
    #pragma loopbound max 1
    #elif LARGE
    #pragma loopbound max 7
    #else
    #pragma loopbound max 9
    #endif
        while (c) ;
    }"""
    last = ("while", 15, 15, "max 7", "max 9")
    assert loops(text, [3]) == [("while", 3, 7, "max 100"), last]
    assert loops(text, [5]) == [("while", 5, 7, "max 10"), last]


def test_a_branch_on_the_first_token_of_a_line_may_be_the_test_of_a_do():
    found = outline("void f(void) {\n  while (a) { do b(); while (c); }\n}")
    assert [each.column for each in found.candidates(Span("a.c", 2, 3))] == [3, 23]
    assert [each.column for each in found.candidates(Span("a.c", 2, 9))] == [9]
    assert sorted(each.column for each in found.candidates(Span("a.c", 2, 0))) == [3, 23]


def test_entry_points_markers_and_restrictions():
    found = outline("""void _Pragma("entrypoint") __attribute__((cold)) task(void);
    void f(void) { case 1: _Pragma("marker m") g(); _Pragma("flowrestriction 1*g <= 2*m") }""")
    assert found.entry_points == ["task"]
    assert [(pragma.rest, statement.function) for pragma, statement in found.markers] == [("m", "f")]
    assert [(pragma.rest, function) for pragma, function in found.restrictions] == [("1*g <= 2*m", "f")]


@pytest.mark.parametrize(
    "text", ["void f(void) { {", "void f(void) { while }", "void f(void) { do ; }", "(]"]
)
def test_what_does_not_nest_is_refused(text):
    with pytest.raises(ValueError):
        outline(text)
