#include "ieee.h"

uint64_t __muldf3(uint64_t a, uint64_t b)
{
    uint32_t sign = HIGH(a ^ b) & SIGN;
    int exponent = EXPONENT(a) + EXPONENT(b) - DOUBLE_BIAS;
    if (!IS_NORMAL(EXPONENT(a)) || !IS_NORMAL(EXPONENT(b))) {
        uint64_t smaller = ABSOLUTE(a) < ABSOLUTE(b) ? ABSOLUTE(a) : ABSOLUTE(b);
        a = ABSOLUTE(a ^ b) ^ smaller;
        if (EXPONENT(a) == DOUBLE_SPECIAL)
            return FRACTION(a) || smaller == 0 ? DOUBLE_NAN : JOIN(sign, 0) | DOUBLE_INFINITY;
        if (smaller == 0)
            return JOIN(sign, 0);
        /* If the larger factor is subnormal too, the product is 0 whatever its significand. */
        int shift = subnormal_shift(smaller);
        b = smaller << shift;
        exponent += 1 - shift;
    }

    /* The factors have only 53 bits, so the middle terms add without a carry. */
    a = FRACTION(a) | DOUBLE_UNIT;
    b = FRACTION(b) | DOUBLE_UNIT;
    uint64_t bottom = PRODUCT(LOW(a), LOW(b));
    uint64_t middle = HIGH(bottom) + PRODUCT(HIGH(a), LOW(b)) + PRODUCT(LOW(a), HIGH(b));
    uint64_t top = HIGH(middle) + PRODUCT(HIGH(a), HIGH(b));
    uint64_t product = top << 21 | LOW(middle) >> 11 | ((LOW(middle) << 21 | LOW(bottom)) != 0);
    if (HIGH(product) >> 30)
        exponent++;
    else
        product += product;
    return pack_double(sign, exponent, product);
}
