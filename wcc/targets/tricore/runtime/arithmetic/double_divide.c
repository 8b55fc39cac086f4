#include "ieee.h"

uint64_t __divdf3(uint64_t a, uint64_t b)
{
    uint32_t sign = HIGH(a ^ b) & SIGN;
    int exponent = EXPONENT(a) - EXPONENT(b) + DOUBLE_BIAS;
    if (!IS_NORMAL(EXPONENT(a)) || !IS_NORMAL(EXPONENT(b))) {
        a = ABSOLUTE(a);
        b = ABSOLUTE(b);
        if (EXPONENT(b) == DOUBLE_SPECIAL)
            return FRACTION(b) || EXPONENT(a) == DOUBLE_SPECIAL ? DOUBLE_NAN : JOIN(sign, 0);
        if (EXPONENT(a) == DOUBLE_SPECIAL || b == 0)
            return IS_NAN(a) || a == 0 ? DOUBLE_NAN : JOIN(sign, 0) | DOUBLE_INFINITY;
        if (a == 0)
            return JOIN(sign, 0);
        if (EXPONENT(a) == 0) {
            int shift = subnormal_shift(a);
            a <<= shift;
            exponent += 1 - shift;
        }
        if (EXPONENT(b) == 0) {
            int shift = subnormal_shift(b);
            b <<= shift;
            exponent -= 1 - shift;
        }
    }

    a = FRACTION(a) | DOUBLE_UNIT;
    b = FRACTION(b) | DOUBLE_UNIT;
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
    return pack_double(sign, exponent, JOIN(upper << 4, a != 0) + ((uint64_t)lower << 9));
}
