/* The cases part early and join late, so that no path does the work of two. */
#include "ieee.h"

/* The exact difference of two close numbers. `half` is the one bit that aligning them may have shifted out. */
static inline uint64_t cancelled(uint32_t sign, int exponent, uint64_t difference, uint32_t half)
{
    uint64_t doubled = difference << 1 | half;
    if (doubled == 0)
        return 0;
    if (exponent == 1)
        return JOIN(sign, 0) | difference;
    int shift = leading_zeros(doubled) - 11;
    if (shift > exponent - 2)
        shift = exponent - 2;
    return (doubled << shift) + JOIN(sign | (uint32_t)(exponent - 2 - shift) << 20, 0);
}

uint64_t __adddf3(uint64_t a, uint64_t b)
{
    int subtract = (int32_t)HIGH(a ^ b) < 0;
    if (ABSOLUTE(a) < ABSOLUTE(b)) {
        uint64_t larger = b;
        b = a;
        a = larger;
    }
    int exponent = EXPONENT(a), smaller_exponent = EXPONENT(b), distance = exponent - smaller_exponent;
    if (exponent == DOUBLE_SPECIAL)
        return FRACTION(a) || (subtract && distance == 0) ? DOUBLE_NAN : a;
    if (distance > LONGEST_SHIFT)
        return a;

    uint64_t addend = SIGNIFICAND(b);
    if (smaller_exponent == 0) {
        if (exponent == 0) { /* Subnormal numbers add exactly, as integers. */
            if (!subtract)
                return a + FRACTION(b);
            return FRACTION(a ^ b) ? a - FRACTION(b) : 0;
        }
        addend = FRACTION(b) << 1;
    }
    uint32_t sign = HIGH(a) & SIGN, rest = 0;
    if (distance)
        addend = shift_out(addend, distance, &rest);

    uint64_t sum = SIGNIFICAND(a);
    if (subtract) {
        sum -= addend + (rest != 0);
        rest = -rest;
        if (!HAS_UNIT(sum)) {
            if (distance < 2)
                return cancelled(sign, exponent, sum, rest >> 31);
            sum = sum << 1 | rest >> 31;
            rest <<= 1;
            exponent--;
        }
    } else {
        sum += addend;
        if (HAS_UNIT(sum >> 1)) {
            if (++exponent == DOUBLE_SPECIAL)
                return JOIN(sign, 0) | DOUBLE_INFINITY;
            rest = LOW(sum) << 31 | (rest != 0);
            sum >>= 1;
        }
    }
    return round_double(sign, exponent, sum, rest);
}

uint64_t __subdf3(uint64_t a, uint64_t b)
{
    return __adddf3(a, b ^ JOIN(SIGN, 0));
}
