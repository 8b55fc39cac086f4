import pytest

from tests.support.sources import failures, preprocessed, read
from wcc.frontend.cpp.tokens import split
from wcc.frontend.options import SourceOptions


def words(text):
    return [word for line in text.splitlines() if not line.startswith("# ") for word in split(line)]


# The first five are the examples of C99 6.10.3.5, with the results that the standard gives.
EXPANSIONS = {
    "rescanning": (
        """#define x 3
        #define f(a) f(x * (a))
        #undef x
        #define x 2
        #define g f
        #define z z[0]
        #define h g(~
        #define m(a) a(w)
        #define w 0,1
        #define t(a) a
        #define p() int
        #define q(x) x
        #define r(x,y) x ## y
        #define str(x) # x
        f(y+1) + f(f(z)) % t(t(g)(0) + t)(1);
        g(x+(3,4)-w) | h 5) & m
        (f)^m(m);
        p() i[q()] = { q(1), r(2,3), r(4,), r(,5), r(,) };
        char c[2][6] = { str(hello), str() };""",
        """f(2 * (y+1)) + f(2 * (f(2 * (z[0])))) % f(2 * (0)) + t(1);
        f(2 * (2+(3,4)-0,1)) | f(2 * (~ 5)) & f(2 * (0,1))^m(0,1);
        int i[] = { 1, 23, 4, 5, };
        char c[2][6] = { "hello", "" };""",
    ),
    "strings and pasting": (
        r"""#define str(s) # s
        #define xstr(s) str(s)
        #define INCFILE(n) vers ## n
        #define glue(a, b) a ## b
        #define xglue(a, b) glue(a, b)
        #define HIGHLOW "hello"
        #define LOW LOW ", world"
        str(strncmp("abc\0d", "abc", '\4') // this goes away
            == 0) xstr(INCFILE(2).h) glue(HIGH, LOW); xglue(HIGH, LOW)""",
        r'''"strncmp(\"abc\\0d\", \"abc\", '\\4') == 0" "vers2.h" "hello"; "hello" ", world"''',
    ),
    "placemarkers": (
        "#define t(x,y,z) x ## y ## z\nt(1,2,3), t(,4,5), t(6,,7), t(8,9,), t(10,,), t(,11,), t(,,12), t(,,)",
        "123, 45, 67, 89, 10, 11, 12,",
    ),
    "variadic": (
        '#define report(test, ...) ((test)?puts(#test): printf(__VA_ARGS__))\nreport(x>y, "%d", x, y);',
        '((x>y)?puts("x>y"): printf("%d", x, y));',
    ),
    "pasted hashes": (
        """#define hash_hash # ## #
        #define mkstr(a) # a
        #define in_between(a) mkstr(a)
        #define join(c, d) in_between(c hash_hash d)
        join(x, y)""",
        '"x ## y"',
    ),
    "GNU comma": ("#define e(f, a...) p(f, ## a)\ne(1) e(1, 2, 3)", "p(1) p(1, 2, 3)"),
    "optional part": ("#define e(f, ...) p(f __VA_OPT__(,) __VA_ARGS__)\ne(1) e(1, 2)", "p(1) p(1, 2)"),
    "mutual recursion": ("#define a b a\n#define b a b\na b", "a b a b a b"),
    "tokens stay apart": ("#define minus -\n#define id(x) x\n-minus id(a)id(b) id(1)id(.)", "- - a b 1 ."),
    "splices": ("#def\\\nine A 1\\\n2\nA __LINE__", "12 4"),
    "comment in a directive": ("#define A 1 /* one\ntwo */ 2\nA __LINE__", "1 2 3"),
    "line": ('#line 40 "other.c"\n__LINE__ __FILE__\n#line 7\n__LINE__', '40 "other.c" 7'),
    "push and pop": ('#define A 1\n#pragma push_macro("A")\n#undef A\nA\n#pragma pop_macro("A")\nA', "A 1"),
    "pragma operator": ("#define P(x) _Pragma(#x)\na P(marker here) b", "a\n#pragma marker here\nb"),
    "counter": ("__COUNTER__ __COUNTER__", "0 1"),
    "skipped text": ("#if 0\n#bad don't\n#if 1\n#else\n#endif\n#elif 1\nyes\n#else\nno\n#endif", "yes"),
    "directive among arguments": ("#define f(a) [a]\nf(\n#if 1\n1\n#else\n2\n#endif\n)", "[1]"),
}


@pytest.mark.parametrize(("source", "expected"), EXPANSIONS.values(), ids=EXPANSIONS)
def test_expansion(tmp_path, source, expected):
    assert words(preprocessed(tmp_path, source)) == words(expected)


@pytest.mark.parametrize(
    "condition",
    [
        "-1 < 0 && -1 > 0u",
        "-7 / 2 == -3 && -7 % 2 == -1",
        "1 || 1 / 0",
        "(0 ? 1u : -1) > 0",
        "0x7fffffffffffffff + 1 < 0",
        "'\\377' < 0 && 'ab' == 0x6162",
        "defined ONE && defined(ONE) && !defined TWO && UNKNOWN == 0",
        "HAS_ONE",
        '__has_include(<stdint.h>) && !__has_include("absent.h")',
        "__has_attribute(packed) && !__has_attribute(cleanup) && __has_builtin(__builtin_expect)",
        "2 + 3 * 4 == 14 && 1 << 2 + 1 == 8",
    ],
)
def test_condition_holds(tmp_path, condition):
    source = f"#define ONE 1\n#define HAS_ONE defined(ONE)\n#if {condition}\nyes\n#endif"
    assert words(preprocessed(tmp_path, source)) == ["yes"]


def test_command_line_and_search_order(tmp_path):
    for folder in ("first", "second dir"):
        (tmp_path / folder).mkdir()
    (tmp_path / "first/a.h").write_text("#pragma once\nint first;\n#include_next <a.h>\n")
    (tmp_path / "second dir/a.h").write_text("int second = FORCED + TWICE(N);\n#ifdef GONE\n#error\n#endif\n")
    (tmp_path / "forced.h").write_text("#define FORCED 100\n")
    options = SourceOptions(
        include_dirs=(str(tmp_path / "first"), str(tmp_path / "second dir")),
        defines=("N", "TWICE(x)=2*x", "GONE"),
        undefines=("GONE",),
        forced_includes=(str(tmp_path / "forced.h"),),
    )
    source = '#define NAME <a.h>\n#include NAME\n#include "a.h"\n'
    assert words(preprocessed(tmp_path, source, options)) == words("int first; int second = 100 + 2*1;")


def test_trigraphs_only_in_iso_modes(tmp_path):
    assert words(preprocessed(tmp_path, '"??!"', SourceOptions(std="c99"))) == ['"|"']
    assert words(preprocessed(tmp_path, '"??!"')) == ['"??!"']


def test_output_keeps_places(tmp_path):
    text = preprocessed(
        tmp_path, "#include <stddef.h>\n" + "\n" * 20 + "int f(void) {\n  return missing;\n}\n"
    )
    (tmp_path / "again").mkdir()
    (error,) = failures(tmp_path / "again", text)
    assert error.span == (str(tmp_path / "main.c"), 23, 10)


def test_dependencies_name_every_file_read(tmp_path):
    (tmp_path / "a.h").write_text("int a;\n")
    program, _ = read(tmp_path, '#include "a.h"\n#include "a.h"\n')
    assert program.dependencies == (str(tmp_path / "main.c"), str(tmp_path / "a.h"))
