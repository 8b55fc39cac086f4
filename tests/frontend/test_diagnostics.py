import pytest

from tests.support.sources import failures, read
from wcc.frontend.options import SourceOptions

# `@` marks where the message must point.
ERRORS = [
    ("int f(void) { return @cuont; }", "'cuont' is not declared"),
    ("int f(void) { int x = 1@\n return x; }", "expected ';'"),
    ("void f(void) { @) return; }", "expected a statement"),
    ("@uint8 x;", "unknown type name 'uint8'"),
    ("@long char x;", "not a type"),
    ("@_Complex double z;", "_Complex is not supported"),
    (
        "void g(int *); void f(void) { int x __attribute__((@cleanup(g))); }",
        "would change the program's meaning",
    ),
    ("struct s { int a; } v; int f(void) { return v.@b; }", "no member 'b'"),
    ("struct s { int a; } *v; int f(void) { return v.@a; }", "no struct or union"),
    (
        "struct s { int a; } v; int f(void) { return v @+ 1; }",
        "'+' cannot be applied to 'struct s' and 'int'",
    ),
    ("struct s; struct s @v;", "incomplete type"),
    ("struct s { struct s @inner; };", "incomplete type"),
    ("struct s { int a, @a; };", "two members"),
    ("struct s { long long @a : 33; };", "1 to 32 bits"),
    ("struct s { int @a[], b; };", "last member"),
    ("struct s { int a : 3; } v; int *p = @&v.a;", "bit-field"),
    ("struct s { int a; }; union @s u;", "another kind"),
    ("void f(const int x) { x @= 1; }", "read-only"),
    ("struct s { const int a; } u, v; void f(void) { u @= v; }", "read-only"),
    ("void f(int x) { (int)x @= 1; }", "not an lvalue"),
    ("void f(int x) { (1 ? x : x) @= 1; }", "not an lvalue"),
    ("int a[2], b[2]; void f(void) { a @= b; }", "cannot assign"),
    ("void g(int); void f(void) { @g(1, 2); }", "takes 1 argument, but is given 2"),
    ("void g(void); int f(void) { return @g(); }", "needs 'int', not 'void'"),
    ("float f(int *p) { return @(float)p; }", "cannot cast"),
    ("int x; int y = @x;", "must be constant"),
    ("void f(void) { int x; static int *p = &@x; }", "must be constant"),
    ("int x; char c = @(char)&x;", "must be constant"),
    ("int a[2] = {@[2] = 1};", "lies outside"),
    ("int n; int a[@n];", "must be constant"),
    ("int a[@-1];", "negative"),
    ("int x = 1; int @x = 2;", "defined twice"),
    ("int f(int); long @f(int);", "but was 'int (int)'"),
    ("int x; static int @x;", "with and without 'static'"),
    ("void f(int a) { int @a; }", "already declared"),
    ("void f(void) { @break; }", "not in the body of a loop"),
    ("void f(void) { @goto out; }", "label 'out' is not defined"),
    ("void f(int n) { @goto in; { int a[n]; in:; } }", "enters the scope of a variable-length array"),
    ("void f(void) { @goto in; ({ in:; }); }", "enters a statement expression"),
    ("void f(int n) { switch (n) { case 1 ... 5: @case 3:; } }", "repeats"),
    ("void f(int n) { switch (n) { case @n:; } }", "integer constant"),
    ('@_Static_assert(sizeof(int) == 2, "small");', "static assertion failed: small"),
    ("int x = @_Generic(1.0, int: 1);", "no association for 'double'"),
    ("int x = @09;", "not a valid number"),
    ('#include @"absent.h"', "cannot find the header"),
]
WARNINGS = [
    ("int f(void) { return @g(1); }", "implicit declaration of function 'g'"),
    ("@static x;", "so it is 'int'"),
    ("int *p = @5;", "without a cast"),
    ("float f; int *p = @&f;", "incompatible pointer"),
    ("const int c; int *p = @&c;", "discards a qualifier"),
    ("int a[1] = {1, @2};", "excess elements"),
    ("int f(int x) { return x @/ 0; }", "division by zero"),
    ("int x __attribute__((@alinged(8)));", "unknown attribute 'alinged'"),
    ('void f(void) { @_Pragma("loopbounds min 0 max 1") for (;;); }', "did you mean 'loopbound'"),
    ('void f(int x) { @_Pragma("loopbound min 0 max 1") x++; }', "does not stand before a for, while or do"),
    ('void f(void) { @_Pragma("loopbound 5") for (;;); }', "malformed loopbound"),
    ('void f(void) { f(); @_Pragma("marker end") }', "does not stand before a statement"),
    ('void f(void) { @_Pragma("entrypoint") f(); }', "entrypoint is ignored"),
    ('void tree_size(void) {} @_Pragma("flowrestriction 1*size <= 3")', "did you mean 'tree_size'"),
    ('void f(void) {} @_Pragma("flowrestriction f < 3")', "malformed flowrestriction"),
]


@pytest.mark.parametrize(("source", "words"), ERRORS)
def test_error(tmp_path, source, words):
    (error,) = failures(tmp_path, source.replace("@", ""))
    assert words in error.message
    assert error.span[1:] == (1, source.index("@") + 1)


@pytest.mark.parametrize(("source", "words"), WARNINGS)
def test_warning(tmp_path, source, words):
    _, (warning,) = read(tmp_path, source.replace("@", ""))
    assert words in warning.message
    assert warning.span[1:] == (1, source.index("@") + 1)


def test_independent_errors_are_all_reported_and_consequences_are_not(tmp_path):
    source = """\
    struct s { unknown_t a; int b[; };
    int first(struct s *p) {
        int x = 1 +;
        if (missing) p->b[0] = x + missing;
        return p->c.d;
    }
    int second(void) { return "text" * 2; }
    #error stop
    int third(void) { return first(0, 0); }
    """
    assert [error.span.line for error in failures(tmp_path, source)] == [1, 1, 3, 4, 7, 8, 9]


def test_errors_lie_in_the_original_file(tmp_path):
    files = {
        "main.c": '#define USE(x) \\\n (x)\n#include "a.h"\n/* two\nlines */ int b = USE(\nnone);',
        "a.h": "\n\nint a = ;",
    }
    places = [(error.span.file.rpartition("/")[2], error.span.line) for error in failures(tmp_path, files)]
    assert places == [("a.h", 3), ("main.c", 6)]


def test_code_that_a_constant_rules_out_gets_no_warning(tmp_path):
    assert read(tmp_path, "#define N 0\nint x = N ? 8 / N : 0, y = N && 8 % N;")[1] == []


def test_c90_allows_implicit_int_and_the_new_keywords_as_names(tmp_path):
    source = "static x; f(restrict) { int inline = restrict; return inline + x; }"
    assert read(tmp_path, source, SourceOptions(std="c89"))[1] == []
