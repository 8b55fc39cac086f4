#include "ieee.h"

uint64_t __divdf3(uint64_t a, uint64_t b)
{
    uint32_t sign = HIGH(a ^ b) & SIGN;
    int a_exponent = EXPONENT(a), b_exponent = EXPONENT(b);
    if (b_exponent == DOUBLE_SPECIAL)
        return FRACTION(b) || a_exponent == DOUBLE_SPECIAL ? DOUBLE_NAN : JOIN(sign, 0);
    if (a_exponent == DOUBLE_SPECIAL)
        return FRACTION(a) ? DOUBLE_NAN : JOIN(sign, 0) | DOUBLE_INFINITY;
    if (b_exponent == 0) {
        if (FRACTION(b) == 0)
            return SIZE_WORD(a) ? JOIN(sign, 0) | DOUBLE_INFINITY : DOUBLE_NAN;
        b_exponent = normalise(&b);
    }
    if (a_exponent == 0) {
        if (FRACTION(a) == 0)
            return JOIN(sign, 0);
        a_exponent = normalise(&a);
    }

    int exponent = a_exponent - b_exponent + DOUBLE_BIAS;
    a = SIGNIFICAND(a);
    b = SIGNIFICAND(b);
    if (a < b) {
        a += a;
        exponent--;
    }

    /* Long division in two digits gives 53 bits and one to round with. Remainders are small, so the
       bits that their computation shifts out would cancel anyway. */
    uint32_t inverse = reciprocal(LOW(b >> 21));
    uint32_t upper = quotient_digit(a, inverse, 26);
    a = (a << 26) - upper * b;
    uint32_t lower = quotient_digit(a, inverse, 27);
    a = (a << 27) - lower * b;
    if (a >= b) {
        a -= b;
        lower++;
    }
    uint64_t quotient = JOIN(upper >> 6, upper << 26) + (lower >> 1);
    return pack_double(sign, exponent, quotient, lower << 31 | (a != 0));
}
