"""What accesses through pointers, and calls, may touch."""

import pytest

from tests.middle.generic import analysed, named
from wcc.hir.nodes import Deref
from wcc.hir.walk import find

GLOBALS = "#include <string.h>\n#include <stdio.h>\nint a, b, c, *p; volatile int pick;\n"
USE = "void use(int *q) { *q = 1; }\n"


def names(variables):
    return None if variables is None else " ".join(sorted(variable.name for variable in variables))


@pytest.mark.parametrize(
    ("main", "reached"),
    [
        ("use(&a); use(&b); p = &c;", "a b"),
        ("int local, *r = &local, **s = &r; *s = &a; use(r);", "a local"),
        ("struct { int *x; } s = {&b}, t = s; use(t.x + pick);", "b"),
        ("void (*call)(int *) = use; call(&c);", "c"),
        ("int *r = &a; memcpy(&p, &r, sizeof r); use(p);", "a"),
        ("int *r = &b; for (int i = 0; i < 4; i++) ((char *)&p)[i] = ((char *)&r)[i]; use(p);", "b"),
        ("use(pick ? &a : (int *)0xF0001000);", None),
        ("use((int *)((unsigned)&a + pick));", None),
        ('p = &a; printf("%p", &p); use(p);', None),
        ("static int *port = (int *)0xF0001000; use(port); use(&a);", None),
        ("static int *volatile set = &a; use(set);", None),
    ],
)
def test_what_a_pointer_reaches(main, reached):
    program = analysed(f"{GLOBALS}{USE}int main(void) {{ {main} }}", closed=True)
    assert names(find(named(program, "use").body, Deref)[0].reaches) == reached


@pytest.mark.parametrize(
    ("use", "closed"), [(USE, False), (USE.replace("void", 'void _Pragma("entrypoint")'), True)]
)
def test_a_function_that_others_may_call_gets_any_pointer(use, closed):
    program = analysed(f"{GLOBALS}{use}int main(void) {{ use(&a); }}", closed)
    assert find(named(program, "use").body, Deref)[0].reaches is None


def test_a_pointer_to_very_many_objects_still_reaches_them_all():
    many = [f"o{number}" for number in range(60)]
    text = f"{GLOBALS}{USE}int *{', *'.join(many)}, **all[] = {{&{', &'.join(many)}}};"
    program = analysed(text + "int main(void) { *all[pick] = &b; use(o59); }", closed=True)
    assert names(find(named(program, "use").body, Deref)[0].reaches) == "b"


def test_effects_include_callees_and_recursion():
    text = """
    int odd(int n);
    int even(int n) { return n ? odd(n - 1) : a; }
    int odd(int n) { use(&b); return even(n); }
    void loud(void) { puts(""); }
    int main(void) { loud(); return even(3); }
    """
    program = analysed(GLOBALS + USE + text, closed=True)
    assert [names(part) for part in named(program, "even").effects] == ["a", "b"]
    assert named(program, "loud").effects == named(program, "main").effects == (None, None)
