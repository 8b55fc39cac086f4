"""What accesses through pointers, and calls, may touch."""

import pytest

from tests.middle.generic import analysed, named
from wcc.hir.nodes import Deref
from wcc.hir.pointers import memory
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
        ("int *r = &b; char *x = (char *)&r, *y = (char *)&p, t; t = *x; *y = t; use(p);", "b"),
        ("struct { int *x, n, *y; } s = {&a, pick, &b}, t; t = s; use(t.y);", "b"),
        ("struct { int n, *x, *y; } s[3] = {{1, &a, &b}}, *r = s + pick; r->n = 5; use(r[1].x);", "a"),
        ("struct { char n[8]; int *x; } s = {{0}, &c}; char *r = s.n; r[pick] = 1; use(s.x);", "c"),
        ("struct { int *x, *y; } s = {&a, &b}, t; memcpy(&t, &s, sizeof s); use(t.x);", "a"),
        ("struct { int *x, *y; } s = {&a, &b}; use((&s.x)[pick]);", "a b"),
        ("union { int *x; unsigned n; } u = {&a}; use(u.x);", "a"),
        ("static char pool[64]; int **r = (int **)(pool + pick); *r = &b; use(*r);", "b"),
        ("static int v[9]; int *r = v + pick; use(v + (r - v) / 2);", "v"),
        ("union { int *x; unsigned n; } u = {&a}; u.n = pick; use(u.x);", None),
        ("static char message[64]; use(pick ? &a : *(int **)message);", None),
        ("use(pick ? &a : (int *)((char *)0 + pick));", None),
        ("use(&a + (&b - &a));", None),
        ("use(&a + 0x8000000);", None),
        ("extern int _sdata[]; use(_sdata);", None),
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


def test_a_sections_ends_lead_to_its_variables():
    placed = 'int m __attribute__((section("cfg"))), n __attribute__((section("cfg")));'
    text = f"{GLOBALS}{USE}{placed} extern int __start_cfg[]; int main(void) {{ use(__start_cfg + pick); }}"
    assert names(find(named(analysed(text, closed=True), "use").body, Deref)[0].reaches) == "m n"


def test_a_shared_routine_touches_only_what_each_caller_gives_it():
    text = "void first(void) { use(&a); } void second(int *q) { use(q); } int main() { first(); second(&b); }"
    program = analysed(GLOBALS + USE + text, closed=True)
    writes = {name: names(named(program, name).effects.writes) for name in ("use", "first", "second")}
    assert writes == {"use": "a b", "first": "a", "second": "b"}


def test_calls_are_resolved_member_by_member():
    text = """
    void f(void) {} void g(void) {} void h(void) {}
    struct driver { int id; void (*start)(void), (*step)(void); };
    const struct driver drivers[] __attribute__((used)) = {{1, f, g}, {2, f, h}};
    int main(void) { for (const struct driver *d = drivers; d < drivers + 2; d++) d->step(); }
    """
    assert [names(each) for each in analysed(text, closed=True).call_targets.values()] == ["g h"]


def test_a_pointer_that_walks_a_large_set_in_a_cycle_comes_to_rest():
    many = [f"o{number}" for number in range(60)]
    text = f"""
    struct node {{ int *x; struct {{ int *y, *z; }} inner; }} {", ".join(many)},
        *all[] = {{&{", &".join(many)}}};
    int main(void) {{
        struct node *r = all[pick];
        while (pick) r = (struct node *)&r->inner;
        r->x = &c;
        use(o7.inner.z);
    }}"""
    assert names(find(named(analysed(GLOBALS + USE + text, True), "use").body, Deref)[0].reaches) == "c"


def test_what_a_given_up_pointer_writes_is_not_lost(monkeypatch):
    monkeypatch.setattr(memory, "_LEAST_WORK", -(1 << 20))
    many = [f"o{number}" for number in range(60)]
    text = f"{GLOBALS}{USE}int *{', *'.join(many)}, **all[] = {{&{', &'.join(many)}}};"
    program = analysed(text + "int main(void) { o59 = &a; *all[pick] = &b; use(o59); }", closed=True)
    assert find(named(program, "use").body, Deref)[0].reaches is None
