/* Arguments of every size are reduced in integers, with just the bits of 2/pi that matter to them. */
#include "real.h"

#define QUARTER_PI_BITS 0xC90FDAA22168C235ULL

/* The fraction bits of 2/pi, after 64 zeros. */
static const uint32_t two_over_pi[] = {
    0x00000000, 0x00000000, 0xA2F9836E, 0x4E441529, 0xFC2757D1, 0xF534DDC0, 0xDB629599, 0x3C439041,
    0xFE5163AB,
#if WIDTH == 64
    0xDEBBC561, 0xB7246E3A, 0x424DD2E0, 0x06492EEA, 0x09D1921C, 0xFE1DEB1C, 0xB129A73E, 0xE88235F5,
    0x2EBB4484, 0xE99C7026, 0xB45F7E41, 0x3991D639, 0x835339F4, 0x9C845F8B, 0xBDF9283B, 0x1FF897FF,
    0xDE05980F, 0xEF2F118B, 0x5A0A6D1F, 0x6D367ECF, 0x27CB09B7, 0x4F463F66, 0x9E5FEA2D, 0x7527BAC7,
    0xEBE5F17B, 0x3D0739F7, 0x8A5292EA, 0x6BFB5FB1, 0x1F8D5D08, 0x56033046,
#endif
};

static inline uint32_t window(unsigned first_bit)
{
    const uint32_t *words = two_over_pi + first_bit / 32;
    return words[0] << first_bit % 32 | words[1] >> 1 >> (31 - first_bit % 32);
}

#define WIDE_WINDOW(first_bit) JOIN(window(first_bit), window((first_bit) + 32))

/* Returns r with |r| <= pi/4 such that |x| = quadrant * pi/2 + r, modulo 2 pi. */
static real reduce(real x, unsigned *quadrant)
{
    *quadrant = 0;
    if (SIZE_BITS(x) <= bits_of(R(PI / 4)))
        return ABSOLUTE(x);
    if (!IS_FINITE(x))
        return NOT_A_NUMBER;

    /* high:low is |x| * 2/pi modulo 4, with the binary point two bits from the top. */
    int exponent;
    pattern significand = unpack(x, &exponent);
    unsigned first = exponent - FRACTION_BITS + 62;
#if WIDTH == 64
    uint64_t middle = WIDE_WINDOW(first + 64), carried = multiply_high(significand, WIDE_WINDOW(first + 128));
    pattern low = significand * middle + carried;
    pattern high = significand * WIDE_WINDOW(first) + multiply_high(significand, middle) + (low < carried);
#else
    uint64_t product = significand * WIDE_WINDOW(first) + HIGH(PRODUCT(significand, window(first + 64)));
    pattern low = LOW(product), high = HIGH(product);
#endif
    *quadrant = (unsigned)((high + SIGN_BIT / 4) >> (WIDTH - 2));
    high = high << 2 | low >> (WIDTH - 2);
    low <<= 2;
    pattern sign = high & SIGN_BIT;
    if (sign) {
        high = ~high;
        low = ~low;
    }

    int zeros = LEADING_ZEROS(high | 1);
    pattern fraction = high << zeros | low >> 1 >> (WIDTH - 1 - zeros);
#if WIDTH == 64
    real angle = (real)multiply_high(fraction, QUARTER_PI_BITS);
#else
    real angle = (real)HIGH(PRODUCT(fraction, HIGH(QUARTER_PI_BITS)));
#endif
    return from_bits(sign | (bits_of(angle) - ((pattern)(WIDTH - 1 + zeros) << FRACTION_BITS)));
}

/* sin(quadrant * pi/2 + r), by the Taylor series of the sine or the cosine. */
static real sine(real r, unsigned quadrant)
{
    real z = r * r, result;
    if (quadrant & 1) {
        real tail = R(1.0 / 3628800) IF_WIDE(- z * (R(1.0 / 479001600) - z * (R(1.0 / 87178291200)
            - z * R(1.0 / 20922789888000))));
        result = 1 - z * (R(1.0 / 2) - z * (R(1.0 / 24) - z * (R(1.0 / 720)
            - z * (R(1.0 / 40320) - z * tail))));
    } else {
        real tail = R(1.0 / 362880) IF_WIDE(- z * (R(1.0 / 39916800) - z * (R(1.0 / 6227020800)
            - z * R(1.0 / 1307674368000))));
        result = r - r * z * (R(1.0 / 6) - z * (R(1.0 / 120) - z * (R(1.0 / 5040) - z * tail)));
    }
    return quadrant & 2 ? -result : result;
}

real NAME(sin)(real x)
{
    unsigned quadrant;
    real r = reduce(x, &quadrant);
    return sine(r, quadrant + 2 * IS_NEGATIVE(x));
}

real NAME(cos)(real x)
{
    unsigned quadrant;
    real r = reduce(x, &quadrant);
    return sine(r, quadrant + 1);
}

real NAME(tan)(real x)
{
    unsigned quadrant;
    real r = reduce(x, &quadrant);
    return sine(r, quadrant + 2 * IS_NEGATIVE(x)) / sine(r, quadrant + 1);
}
