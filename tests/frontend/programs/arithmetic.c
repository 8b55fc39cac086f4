#include "check.h"
#include <limits.h>

volatile int zero = 0, one = 1, minus_seven = -7;

static int constants(void)
{
    CHECK(HAS_TYPE(2147483647, int) && HAS_TYPE(2147483648, long long) && HAS_TYPE(0x80000000, unsigned));
    CHECK(HAS_TYPE(1ul, unsigned long) && HAS_TYPE(0xffffffffffffffff, unsigned long long));
    CHECK(HAS_TYPE('a', int) && HAS_TYPE(1.f, float) && HAS_TYPE(1.L, long double));
    CHECK(010 == 8 && 0b101 == 5 && 0x1.8p1 == 3 && '\377' == -1 && '\x41' == 'A' && L'\x1234' == 0x1234);
    CHECK(0.1f != 0.1 && 16777217.f == 16777216 && 1e-46f == 0);
    CHECK(sizeof "a\0b" "c" == 5 && sizeof L"ab" == 12 && u"\u00e9"[0] == 0xe9 && sizeof "\u00e9" == 3);
    return 0;
}

static int conversions(void)
{
    unsigned char byte = 200;
    short half = -2;
    _Bool flag = 0.5;
    CHECK(HAS_TYPE(byte + byte, int) && HAS_TYPE(1u + 1L, unsigned long) && HAS_TYPE(1u + 1LL, long long));
    CHECK(HAS_TYPE(+byte, int) && HAS_TYPE(byte << 1LL, int) && HAS_TYPE(one ? 1 : 1.f, float));
    CHECK(minus_seven / 2 == -3 && minus_seven % 2 == -1 && minus_seven >> 1 == -4 && minus_seven > 0u);
    CHECK((byte += 100) == 44 && (half /= 2u) == -1 && (byte *= 1.5) == 66 && (signed char)(200 + zero) == -56);
    CHECK(flag == 1 && ++flag == 1 && --flag == 0 && --flag == 1 && (_Bool)(256 + zero) && (flag = 1LL << 40));
    CHECK((unsigned long long)minus_seven == 0xfffffffffffffff9 && (long long)(unsigned)minus_seven > 0);
    CHECK((int)(minus_seven / 2.0) == -3 && (unsigned)(3e9 + zero) == 3000000000u && (float)(UINT_MAX + zero) == 4294967296.f);
    CHECK(INT_MAX + one == INT_MIN && -(INT_MIN + zero) == INT_MIN);
    return 0;
}

static int bit_fields(void)
{
    struct { unsigned narrow : 3, full : 32; signed sign : 4; _Bool truth : 1; unsigned long long wide : 20; } s = {0};
    CHECK(s.narrow - 1 < 0 && s.full - 1 > 0 && (unsigned)s.narrow - 1 > 0 && s.wide - 1 < 0);
    CHECK((s.narrow = 9) == 1 && (s.narrow = 0) - 1 < 0 && (one, s.narrow) - 1 < 0 && --s.narrow == 7);
    CHECK((s.sign = 8) == -8 && s.sign-- == -8 && s.sign == 7 && (s.truth = 2) == 1);
    CHECK((s.narrow /= -1) == 1 && (one ? s.narrow : s.narrow) - 2 < 0 && (1 ? s.narrow : 0u) - 2 > 0);
    return 0;
}

static int pointers(void)
{
    int grid[3][4] = {{0}}, (*row)[4] = grid, *null = 0;
    void *raw = grid;
    row++;
    2[*row] = 5;
    CHECK(grid[1][2] == 5 && &grid[2] - row == 1 && &grid[2][0] - grid[0] == 8 && raw + 16 == row);
    CHECK(sizeof grid == 48 && sizeof *row == 16 && sizeof(0, grid) == 4 && sizeof &grid == 4);
    CHECK(!null && (one ? null : 0) == 0 && HAS_TYPE(one ? null : raw, void *) && HAS_TYPE(one ? null : (void *)0, int *));
    CHECK((**pointers) == &pointers && grid[1LL][2u] == 5 && (unsigned char)(long)(char *)0x1234 == 0x34);
    return 0;
}

static int sequencing(void)
{
    int calls = 0, values[3] = {1, 2, 3}, *p = values;
    CHECK((zero && ++calls) == 0 && (one || ++calls) == 1 && calls == 0 && (1 && 2.5) == 1);
    CHECK(sizeof ++calls == 4 && calls == 0 && (++calls ?: 9) == 1 && (zero ?: 9) == 9);
    *p++ += 10;
    CHECK(values[0] == 11 && p == values + 1);
    return 0;
}

int main(void)
{
    RUN(constants);
    RUN(conversions);
    RUN(bit_fields);
    RUN(pointers);
    RUN(sequencing);
}
