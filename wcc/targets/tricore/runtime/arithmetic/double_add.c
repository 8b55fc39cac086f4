#include "ieee.h"

/* Shifts right by count >= 0 as shift_sticky does, but a word at a time, which is cheaper. */
static inline uint64_t align(uint64_t x, int count)
{
    uint32_t high = HIGH(x), low = LOW(x);
    if (count >= 32) {
        low = high | (low != 0);
        high = 0;
        count = count < 63 ? count - 32 : 31;
    }
    uint32_t lost = low << 1 << (31 - count);
    return JOIN(high >> count, high << 1 << (31 - count) | low >> count | (lost != 0));
}

uint64_t __adddf3(uint64_t a, uint64_t b)
{
    if (ABSOLUTE(a) < ABSOLUTE(b)) {
        uint64_t larger = b;
        b = a;
        a = larger;
    }
    int exponent = EXPONENT(a), smaller_exponent = EXPONENT(b);
    int subtract = (int32_t)HIGH(a ^ b) < 0;
    if (exponent == DOUBLE_SPECIAL)
        return FRACTION(a) || (subtract && smaller_exponent == DOUBLE_SPECIAL) ? DOUBLE_NAN : a;

    uint64_t addend = FRACTION(b) | DOUBLE_UNIT;
    if (smaller_exponent == 0) {
        if (exponent == 0) { /* Subnormal numbers add exactly, as integers. */
            if (!subtract)
                return a + FRACTION(b);
            return FRACTION(a ^ b) ? a - FRACTION(b) : 0;
        }
        addend = FRACTION(b) << 1;
    }

    /* The operands lead at bit 61, which leaves room for a carry. */
    uint64_t sum = (FRACTION(a) | DOUBLE_UNIT) << 9;
    addend = align(addend << 9, exponent - smaller_exponent);
    sum = subtract ? sum - addend : sum + addend;
    if (sum == 0)
        return 0;

    int shift = leading_zeros(sum) - 1;
    if (shift > exponent)
        shift = exponent;
    exponent += 1 - shift;
    if (exponent == DOUBLE_SPECIAL)
        return JOIN(HIGH(a) & SIGN, 0) | DOUBLE_INFINITY;
    return round_double(HIGH(a) & SIGN, exponent, sum << shift);
}

uint64_t __subdf3(uint64_t a, uint64_t b)
{
    return __adddf3(a, b ^ JOIN(SIGN, 0));
}
