#include "ieee.h"

uint64_t __muldf3(uint64_t a, uint64_t b)
{
    uint32_t sign = HIGH(a ^ b) & SIGN;
    int a_exponent = EXPONENT(a), b_exponent = EXPONENT(b), exponent = a_exponent + b_exponent - DOUBLE_BIAS;
    if ((a_exponent > b_exponent ? a_exponent : b_exponent) == DOUBLE_SPECIAL) {
        int invalid = SIZE_WORD(a) - 1 >= INFINITE_WORD || SIZE_WORD(b) - 1 >= INFINITE_WORD; /* 0 or NaN */
        return invalid ? DOUBLE_NAN : JOIN(sign, 0) | DOUBLE_INFINITY;
    }
    if ((a_exponent < b_exponent ? a_exponent : b_exponent) == 0) {
        /* If the other factor is subnormal too, the product is 0 whatever its significand. */
        uint64_t smaller = a_exponent ? b : a;
        b = a_exponent ? a : b;
        if (FRACTION(smaller) == 0)
            return JOIN(sign, 0);
        exponent += normalise(&smaller);
        a = smaller;
    }

    /* The factors have only 53 bits, so the middle terms add without a carry. */
    a = SIGNIFICAND(a);
    b = SIGNIFICAND(b);
    uint64_t bottom = PRODUCT(LOW(a), LOW(b));
    uint64_t middle = HIGH(bottom) + PRODUCT(HIGH(a), LOW(b)) + PRODUCT(LOW(a), HIGH(b));
    uint64_t top = HIGH(middle) + PRODUCT(HIGH(a), HIGH(b));
    uint64_t product;
    uint32_t rest;
    if (HAS_UNIT(top << 11)) {
        exponent++;
        product = top << 11 | LOW(middle) >> 21;
        rest = LOW(middle) << 11;
    } else {
        product = top << 12 | LOW(middle) >> 20;
        rest = LOW(middle) << 12;
    }
    return pack_double(sign, exponent, product, rest | (LOW(bottom) != 0));
}
