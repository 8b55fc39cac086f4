/* The drivers are plain C, and print the same with any correct compiler and library. */
#include <stdint.h>
#include <stdio.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

union pun {
    uint64_t bits;
    double value;
    uint32_t word;
    float single;
};

static uint64_t random_bits(void)
{
    static uint64_t state = 0x9E3779B97F4A7C15;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

static unsigned random_below(unsigned limit)
{
    return (unsigned)(random_bits() >> 32) % limit;
}

/* Often has long runs of equal bits, which provoke carries, cancellation and ties. */
static uint64_t random_pattern(void)
{
    uint64_t bits = random_bits(), run = UINT64_MAX >> random_below(64);
    run <<= random_below(64);
    switch (random_below(4)) {
    case 0: return run;
    case 1: return bits | run;
    case 2: return bits & ~run;
    default: return bits;
    }
}

static double as_double(uint64_t bits)
{
    union pun pun = {bits};
    return pun.value;
}

static float as_float(uint32_t bits)
{
    union pun pun = {bits};
    return pun.single;
}

/* All NaNs count as one. */
static uint64_t double_bits(double x)
{
    union pun pun;
    pun.value = x;
    return pun.bits << 1 > 0xFFE0000000000000 ? INT64_MAX : pun.bits;
}

static uint32_t float_bits(float x)
{
    union pun pun;
    pun.single = x;
    return pun.word << 1 > 0xFF000000 ? INT32_MAX : pun.word;
}
