#include "check.h"
#include <stdarg.h>

struct small { char a; };
struct pair { int a, b; };
struct large { int values[5]; };

static long long mixed(int count, ...)
{
    va_list list, copy;
    va_start(list, count);
    va_copy(copy, list);
    long long sum = va_arg(list, int);
    sum += va_arg(list, double);
    sum += va_arg(list, long long);
    sum += *va_arg(list, char *);
    sum += va_arg(list, struct small).a;
    sum += va_arg(list, struct pair).b;
    sum += va_arg(copy, int);
    va_end(copy);
    va_end(list);
    return sum;
}

static struct large changed(struct large copy) { copy.values[4]++; return copy; }

static old(c, x, p, implicit) char c; float x; int p[]; { return c + (int)x + *p + implicit; }
static float prototyped(short);
static float prototyped(x) short x; { return x / 2.f; }
static int unprototyped();
int printf();

static int twice(int x) { return 2 * x; }
static int (*choose(int which))(int) { return which ? twice : 0; }
static int apply(int f(int), int x) { return f(x); }
static int counter(void) { static int count = 10; return count++; }
extern inline int provided(void) { return 4; }
__attribute__((weak)) int absent(void);

typedef int number;
static int shadows(int number) { struct number { int number; } s = {number}; goto number; number: return s.number; }

static int implicit_blocks(void)
{
    enum { SIZE = 1 };
    int seen = 0;
    if (sizeof(enum { SIZE = 2 }))
        seen = sizeof(enum { SIZE = 3 }) ? SIZE : 0;
    CHECK(seen == 3 && SIZE == 1);
    while (seen < (int)(enum { SIZE = 5 })SIZE)
        seen++;
    CHECK(seen == 5 && SIZE == 1);
    return 0;
}

int main(void)
{
    RUN(implicit_blocks);
    struct large big = {{1, 2, 3, 4, 5}};
    int seven = 7;
    CHECK(mixed(0, (char)1, 2.5f, 1LL << 40, "\3", (struct small){4}, (struct pair){0, 5}) == (1LL << 40) + 16);
    CHECK(changed(changed(big)).values[4] == 7 && big.values[4] == 5);
    CHECK(old(257, 2.5f, &seven, 1) == 11 && prototyped(3) == 1.5 && unprototyped((short)2, 1.f) == 3);
    CHECK(later(20) == 21 && strlen("four") == 4 && printf("%.0d%s", 0, "") == 0);
    CHECK(choose(1)(4) == 8 && apply(twice, 5) == 10 && counter() == 10 && counter() == 11 && provided() == 4);
    CHECK(!absent && shadows(3) == 3 && sizeof __func__ == 5 && __func__[0] == 'm');
}

static int unprototyped(int a, double b) { return a + b; }
int later(int x) { return x + 1; }
