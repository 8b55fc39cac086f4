#include "check.h"
#include <stddef.h>

#define MAX(a, b) ({ typeof(a) x_ = (a); __typeof__(b) y_ = (b); x_ > y_ ? x_ : y_; })

#define SIGN(x) ({ __label__ done; __auto_type s_ = (x); if (!s_) goto done; s_ = s_ < 0 ? -1 : 1; done: s_; })

volatile int one = 1;

struct __attribute__((packed)) packed { char c; int i; short list[2]; struct { int inner; } nested; long long wide; };
#pragma pack(push, 2)
struct halves { char c; int i; };
#pragma pack(pop)
struct roomy { char c; int i __attribute__((aligned(16))); };
typedef int unaligned __attribute__((aligned(1)));
_Static_assert(sizeof(struct packed) == 21 && sizeof(struct halves) == 6 && _Alignof(struct roomy) == 16, "layout");

static int layout(void)
{
    static struct packed all[2] = {{0}, {1, 2, {3, 4}, {5}, 6}};
    static _Alignas(128) char raw[8] = {0, 1, 2, 3, 4};
    struct packed local = {1, one, {2, one}, {one}, one}, *p = all + one;
    p->i += 40, p->list[one]++, p->nested.inner--, p->wide <<= 33;
    CHECK(p->i == 42 && p->list[1] == 5 && p->nested.inner == 4 && p->wide == 6LL << 33 && local.list[1] == 1);
    CHECK(*(unaligned *)(raw + one) == 0x04030201 && (size_t)raw % 128 == 0);
    CHECK(offsetof(struct packed, list[one]) == 7 && __alignof__(typeof(char[3])) == 1);
    return 0;
}

static int statement_expressions(void)
{
    int i = 0, sum = 0;
    CHECK(MAX(++i, 0) == 1 && i == 1 && MAX(MAX(1, 2.5), 2) == 2.5 && (0 && ({ return 1; 1; })) == 0);
    CHECK(SIGN(-2.5) == -1 && SIGN(one - 1) == 0 && (struct { int a, b[2]; }){b: {[1] 4}}.b[1] == 4);
    CHECK(({ ({ 7; }); }) == 7);
    while (({ int twice = 2 * i; twice < 12; }))
        sum += ({ if (++i == 3) continue; if (i == 5) break; i; });
    for (i = 0; i < 3; ({ if (i) sum += 100; i++; }))
        if (i == 1)
            continue;
    CHECK(sum == 206 && (one ? ({ goto skip; skip: 4; }) : ({ sum++; 5; })) == 4 && sum == 206);
    return 0;
}

static int classify(long long value)
{
    switch (value) {
    case -5 ... -1: return 1;
    default: return 2;
    case 'a' ... 'z': __attribute__((fallthrough));
    case 1LL << 40: return 3;
    }
}

static int duff(int count)
{
    int steps = 0, rounds = (count + 2) / 3;
    switch (count % 3) {
    case 0: do { steps++;
    case 2:      steps++;
    case 1:      steps++;
            } while (--rounds > 0);
    }
    return steps;
}

static int builtins(void)
{
    unsigned word = 0x00f0a000 * one;
    unsigned long long wide = 0x0000100000000300 * one;
    _Static_assert(__builtin_popcount(255) == 8 && __builtin_clzll(1) == 63 && __builtin_bswap16(0x1234) == 0x3412, "");
    CHECK(__builtin_clz(word) == 8 && __builtin_ctz(word) == 13 && __builtin_ffs(word) == 14 && __builtin_ffs(one - 1) == 0);
    CHECK(__builtin_popcount(word) == 6 && __builtin_parity(word + 1) && __builtin_clrsb(-one) == 31);
    CHECK(__builtin_clzll(wide) == 19 && __builtin_ctzll(wide) == 8 && __builtin_popcountll(wide) == 3);
    CHECK(__builtin_bswap32(word) == 0x00a0f000 && __builtin_bswap64(wide) == 0x0003000000100000);
    CHECK(__builtin_expect(one, 0) && __builtin_constant_p(3 * 4) && !__builtin_constant_p(one) && __builtin_abs(-one) == 1);
    CHECK(__builtin_types_compatible_p(const int, int) && !__builtin_types_compatible_p(int, long));
    CHECK(__builtin_choose_expr(0, "no", 5) == 5 && __builtin_strlen("abc") == 3 && __builtin_fabsf(-one) == 1);
    CHECK(__builtin_isunordered(one, __builtin_nanf("")) && __builtin_islessgreater(one, 2.0) && __FLT_MAX__ > 3e38);
    CHECK(__builtin_isnan(__builtin_nan("")) && __builtin_isinf(one / 0.f) && __builtin_signbit(-0.0 * one));
    return 0;
}

static int overflows(void)
{
    int i;
    unsigned u;
    signed char c;
    long long w;
    unsigned long long uw, top = -1ULL * one;
    CHECK(__builtin_add_overflow(0x7fffffff, one, &i) && i < 0 && !__builtin_sub_overflow(0u, one, &i) && i == -1);
    CHECK(__builtin_usub_overflow(0, one, &u) && __builtin_mul_overflow(-1u, -1u * one, &u) && u == 1);
    CHECK(!__builtin_mul_overflow(-64, 2 * one, &c) && __builtin_mul_overflow(64, 2 * one, &c) && c == -128);
    CHECK(__builtin_add_overflow(top, one, &uw) && !uw && !__builtin_add_overflow(top, -one, &uw));
    CHECK(__builtin_sub_overflow(-one, top, &w) && !__builtin_sub_overflow(0, top / 2 + 1, &w) && w < 0);
    CHECK(__builtin_mul_overflow(1LL << 32, (long long)one << 31, &w) && !__builtin_mul_overflow(1LL << 32, -2147483648 * one, &w));
    CHECK(__builtin_mul_overflow(top, top, &uw) && !__builtin_mul_overflow(0, -1LL * one, &uw) && !__builtin_sub_overflow(top, top, &c));
    return 0;
}

int main(void)
{
    RUN(layout);
    RUN(statement_expressions);
    RUN(builtins);
    RUN(overflows);
    CHECK(classify(-3) == 1 && classify(0) == 2 && classify('m') == 3 && classify(1LL << 40) == 3 && duff(7) == 7);
}
