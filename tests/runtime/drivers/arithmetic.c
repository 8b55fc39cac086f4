/* Prints a checksum for each operator that needs a helper, over edge cases and random operands. */
#include "driver.h"

#ifndef ROUNDS
#define ROUNDS 2000
#endif

static const uint64_t edges[] = {
    0, 1, 2, 3, 10, 0x7FFFFF, 0x800000, 0x7F7FFFFF, 0x7F800000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF,
    0x100000000, 0x100000001, 0x0008000000000000, 0x000FFFFFFFFFFFFF, 0x0010000000000000, 0x0010000000000001,
    0x001FFFFFFFFFFFFF, 0x0020000000000001, 0x3690000000000000, 0x3690000000000001, 0x380FFFFFF0000000,
    0x3C90000000000000, 0x3CA0000000000000, 0x3CA0000000000001, 0x3FE0000000000000, 0x3FEFFFFFFFFFFFFF,
    0x3FF0000000000000, 0x3FF0000000000001, 0x3FF0000010000000, 0x3FF8000000000000, 0x3FFFFFFFFFFFFFFF,
    0x4000000000000000, 0x41DFFFFFFFC00000, 0x41E0000000000000, 0x41EFFFFFFFFFFFFF, 0x43DFFFFFFFFFFFFF,
    0x43E0000000000000, 0x43EFFFFFFFFFFFFF, 0x47EFFFFFEFFFFFFF, 0x47EFFFFFF0000000, 0x7C90000000000000,
    0x7FE0000000000000, 0x7FEFFFFFFFFFFFFF, 0x7FF0000000000000, 0x7FF0000000000001, 0x7FF8000000000000,
    0x7FFFFFFFFFFFFFFF,
};

/* On the patterns a and b, which are the doubles x and y; f is a's low word as a float. */
#define OPERATIONS(DO)                                                          \
    DO(double_bits(x + y))                                                      \
    DO(double_bits(x - y))                                                      \
    DO(double_bits(x * y))                                                      \
    DO(double_bits(x / y))                                                      \
    DO(x == y) DO(x != y) DO(x < y) DO(x <= y) DO(x > y) DO(x >= y)             \
    DO(double_bits((int32_t)a))                                                 \
    DO(double_bits((uint32_t)a))                                                \
    DO(double_bits((int64_t)b))                                                 \
    DO(double_bits(b))                                                          \
    DO(double_bits(f))                                                          \
    DO(float_bits(x))                                                           \
    DO(float_bits((int64_t)b))                                                  \
    DO(float_bits(b))                                                           \
    DO(x >= -0x1p31 && x < 0x1p31 ? (int32_t)x : 0)                             \
    DO(x > -1 && x < 0x1p32 ? (uint32_t)x : 0)                                  \
    DO(x >= -0x1p63 && x < 0x1p63 ? (int64_t)x : 0)                             \
    DO(x > -1 && x < 0x1p64 ? (uint64_t)x : 0)                                  \
    DO(wide >= -0x1p63 && wide < 0x1p63 ? (int64_t)f : 0)                       \
    DO(wide > -1 && wide < 0x1p64 ? (uint64_t)f : 0)                            \
    DO(b ? a / b : 0)                                                           \
    DO(b ? a % again : 0)                                                       \
    DO(b && (a << 1 || ~b) ? (int64_t)a / (int64_t)b : 0)                       \
    DO(b && (a << 1 || ~b) ? (int64_t)a % (int64_t)again : 0)                   \
    DO(__builtin_popcountll(a))                                                 \
    DO(a ? __builtin_ctzll(a) : 0)

#define NAME(expression) #expression,
static const char *const names[] = {OPERATIONS(NAME)};
static uint64_t checksums[COUNT(names)];

static void mix(uint64_t *checksum, uint64_t value)
{
    uint64_t product = (*checksum ^ value) * 0x9E3779B97F4A7C15;
    *checksum = product ^ product >> 29;
}

static void operate(uint64_t a, uint64_t b)
{
    double x = as_double(a), y = as_double(b);
    float f = as_float(a);
    volatile double wide = f;
    volatile uint64_t again = b; /* keeps quotient and remainder from sharing a call */
    uint64_t *checksum = checksums;
#define MIX(expression) mix(checksum++, expression);
    OPERATIONS(MIX)
}

static uint64_t with_exponent(uint64_t bits, unsigned exponent)
{
    return (bits & 0x800FFFFFFFFFFFFF) | (uint64_t)(exponent & 0x7FF) << 52;
}

int main(void)
{
    for (unsigned i = 0; i < 2 * COUNT(edges); i++)
        for (unsigned j = 0; j < 2 * COUNT(edges); j++)
            operate(edges[i / 2] | (uint64_t)i << 63, edges[j / 2] | (uint64_t)j << 63);
    for (long round = 0; round < ROUNDS; round++) {
        uint64_t a = random_pattern(), b = random_pattern(), shorter = b >> random_below(64);
        unsigned exponent = random_below(2048), near = random_below(128) - 64;
        operate(a, b);
        operate(a, shorter);
        operate(a >> random_below(64), -shorter);
        operate(with_exponent(a, exponent), with_exponent(b, exponent + near));
        operate(with_exponent(a, 1023 + near), with_exponent(b, exponent % 128 - 64));
    }
    for (unsigned i = 0; i < COUNT(names); i++)
        printf("%s: %016llx\n", names[i], (unsigned long long)checksums[i]);
    return 0;
}
