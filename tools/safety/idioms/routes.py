"""Ways in which an address gets from one place to another. Each sets `q` to the `void *` in `p`."""

from __future__ import annotations

from collections.abc import Callable

from tools.safety.idioms.writer import Writer


def _arithmetic(w: Writer) -> str:
    return w.pick(
        "q = (void *)(((uintptr_t)p + 3) / 4 * 4);",
        "q = (void *)(((uintptr_t)p + 3) & ~3u);",
        "q = (void *)((uintptr_t)p / 7 * 7 + (uintptr_t)p % 7);",
        "{ unsigned key = input[0]; q = (void *)((uintptr_t)p ^ key ^ key); }",
        "{ uint16_t low = (uintptr_t)p, high = (uintptr_t)p >> 16; q = (void *)(high * 65536u | low); }",
        "q = (void *)(uintptr_t)(((uint64_t)(uintptr_t)p << 20) >> 20);",
        "q = (void *)-~((uintptr_t)p - 1);",
        "{ unsigned n = 0; EACH(bit, 32) if ((uintptr_t)p >> bit & 1) n |= 1u << bit; q = (void *)n; }",
        "{ volatile uintptr_t n = (uintptr_t)p; q = (void *)n; }",
    )


def _union(w: Writer) -> str:
    return w.pick(
        "{ union { void *p; uintptr_t n; } u = {q}; if (yes) u.n = ((uintptr_t)p + 3) / 4 * 4; q = u.p; }",
        "{ union { void *p; uintptr_t n; } u = {p}, v = {q}; if (yes) v.n = u.n * yes; q = v.p; }",
        "{ union { void *p; uint8_t b[4]; } u = {p}, v = {q}; EACH(i, 4) v.b[i] = u.b[i] + no; q = v.p; }",
        "{ union { void *p; struct { uint16_t a, b; } h; } u = {p}, v = {q}; v.h = u.h; q = v.p; }",
        "{ union { void *p; struct { unsigned a : 9, b : 7, c : 16; } f; } u = {p}, v = {q};"
        " v.f.a = u.f.a; v.f.b = u.f.b; v.f.c = u.f.c; q = v.p; }",
    )


def _bytes(w: Writer) -> str:
    copy = w.function(
        "void @(void *to, void *from, int n) { EACH(i, n & 15) ((char *)to)[i] = ((char *)from)[i]; }"
    )
    queue = w.variable(w.pick("char @[16];", "uint32_t @[4];", "struct { short n; uint8_t data[6]; } @[2];"))
    mover = w.pick(copy, "memcpy", "memmove")
    return w.pick(
        f"{mover}(&q, &p, sizeof q);",
        f"{mover}((char *){queue} + 2, &p, 4); {mover}(&q, (char *){queue} + 2, 4);",
        f"{{ uintptr_t n; {mover}(&n, &p, 4); n = n / 2 * 2; {mover}(&q, &n, 4); }}",
        "{ char *a = (char *)&p, *b = (char *)&q, c; EACH(i, 4) { c = *a; *a++ = *b; *b++ = c; } }",
        f"{{ struct {{ int n; void *a, *b; }} s = {{1, q, p}}, t = {{2, q, q}};"
        f" {mover}(&t, &s, sizeof s); q = t.b; }}",
        f"{{ struct {{ void *a, *b, *c; }} s = {{q, p, q}}, t = {{q, q, q}};"
        f" {mover}(&t.b, &s.a, 8); q = t.c; }}",
    )


def _from_null(w: Writer) -> str:
    return w.pick(
        "if (yes) q = (char *)0 + (uintptr_t)p;",
        "if (yes) q = (char *)0 + ((char *)p - (char *)0);",
        "if (yes) q = &((int *)0)[(uintptr_t)p / 4];",
        "{ char *base = no ? q : 0; q = base + (uintptr_t)p; }",
        "{ char *base = 0; base += (uintptr_t)p; if (yes) q = base; }",
    )


def _rebased(w: Writer) -> str:
    base, kept = w.variable("int @[2];"), w.variable("struct { int n; ptrdiff_t distance; char *at; } @;")
    move = w.function(
        "void *@(void *p, void *from, void *to) { return (char *)p + ((char *)to - (char *)from); }"
    )
    return w.pick(
        f"q = (char *){base} + ((char *)p - (char *){base});",
        f"q = {base} + ((int *)p - {base});",
        f"q = &{base}[(int)((uintptr_t)p - (uintptr_t){base}) / 4];",
        f"q = (char *){base} - ((char *){base} - (char *)p);",
        f"{kept}.distance = (char *)p - (char *){base}; q = (char *){base} + {kept}.distance;",
        f"{kept}.at = (char *){base}; {kept}.at += (char *)p - {kept}.at; q = {kept}.at;",
        f"q = {move}({base}, {base}, p);",
    )


def _members(w: Writer) -> str:
    tag = w.declare(
        "struct @ { int n; void *a; struct link@ { void *b; } link; char name[4]; void *c[2], *d; };", "s"
    )
    s = w.variable(f"struct {tag} @[2];")
    at = f"{s}[{w.pick('1', 'yes')}]"
    return f"{at}.a = {at}.link.b = {at}.c[0] = {at}.c[1] = {at}.d = q; " + w.pick(
        f"(&{at}.a)[yes] = p; q = {at}.link.b;",
        f"{at}.link.b = p; q = *(&{at}.a + 1);",
        f"*(void **)((char *)&{at} + offsetof(struct {tag}, d)) = p; q = {at}.d;",
        f"{at}.c[yes + 1] = p; q = {at}.d;",
        f"{at}.d = p; {{ void **r = {at}.c; r += 2; q = *r; }}",
        f"((struct {tag} *)((char *)&{at}.link - offsetof(struct {tag}, link)))->d = p; q = {at}.d;",
        f"((struct {tag} *)({at}.name - offsetof(struct {tag}, name)))->a = p; q = {at}.a;",
        f"((uintptr_t *)&{at})[yes] = (uintptr_t)p; q = {at}.a;",
        f"{at}.d = p; {s}[0] = {at}; q = {s}[0].d;",
        f"{at}.c[1] = p; {{ struct {{ void *x[6]; }} *view = (void *)&{at}.a; q = view->x[4]; }}",
    )


def _pool(w: Writer) -> str:
    pool = w.variable(w.pick("char @[32] __attribute__((aligned(4)));", "uint32_t @[8];"))
    at = f"(void *)((char *){pool} + 4 * yes)"
    views = f"struct {{ void *p; }} *a = {at}; struct {{ uintptr_t n; }} *b = {at}; a->p = q;"
    return f"{{ {views} " + w.pick(
        "a->p = p; q = a->p; }",
        "b->n = (uintptr_t)p; q = a->p; }",
        "a->p = p; q = (void *)b->n; }",
        f"*(uintptr_t *){at} = (uintptr_t)p; q = a->p; }}",
    )


def _calls(w: Writer) -> str:
    tag = w.declare(f"struct @ {{ int n{w.pick('', '[3]')}; void *p; }};", "s")
    number = w.function("uintptr_t @(uintptr_t n) { return n % 5 + n / 5 * 5; }")
    last = w.function(
        "void *@(int n, ...) { va_list v; va_start(v, n); void *p = va_arg(v, void *); va_end(v); return p; }"
    )
    record = w.function(f"struct {tag} @(struct {tag} s) {{ return s; }}")
    setter = w.function("void @(void **to, void *p) { *to = p; }")
    return w.pick(
        f"q = (void *){number}((uintptr_t)p);",
        f"q = {last}(1, p);",
        f"q = {record}((struct {tag}){{.p = p}}).p;",
        f"{setter}(&q, p);",
        f"{{ void (*set)(void **, void *) = {setter}; set(&q, p); }}",
    )


def _view(w: Writer) -> str:
    w.uses_views = True
    distance = w.variable(w.pick("const ", "", "volatile ") + "int @ = RAM_VIEW;")
    shift = w.function("char *@(char *p, int by) { return p + by; }")
    # Each leads to the other view, whichever the address is in.
    return "if ((uintptr_t)p >> 28 != 0xD) q = p; else " + w.pick(
        "q = (void *)((uintptr_t)p + RAM_VIEW);",
        "q = (char *)p + RAM_VIEW;",
        "q = (int *)p + RAM_VIEW / 4;",
        f"q = (char *)p + {distance};",
        f"q = {shift}(p, RAM_VIEW);",
    )


ROUTES: dict[str, Callable[[Writer], str]] = {
    "arithmetic": _arithmetic,
    "union": _union,
    "bytes": _bytes,
    "from-null": _from_null,
    "rebased": _rebased,
    "members": _members,
    "pool": _pool,
    "calls": _calls,
    "ram-view": _view,
}
