/* x^y = 2^(y log2(x)). The exponent's whole part uses up bits, so it is computed in extra precision. */
#include "real.h"

/* The number high + low. Only the upper half of high's bits are set, so two such multiply exactly. */
struct pair {
    real high, low;
};

#define UPPER_HALF(x) from_bits(bits_of(x) & -((pattern)1 << (FRACTION_BITS / 2 + 1)))

/* 2 / (3 ln 2) */
static const struct pair series_factor = {R(0.961669921875), R(1.26772050975604906617e-4)};

static inline struct pair add(real large, real small, real tiny)
{
    real high = UPPER_HALF(large + small + tiny);
    return (struct pair){high, large - high + small + tiny};
}

static struct pair multiply(struct pair a, struct pair b)
{
    real exact = a.high * b.high, rest = a.high * b.low + a.low * (b.high + b.low);
    real high = UPPER_HALF(exact + rest);
    return (struct pair){high, exact - high + rest};
}

/* log2|x|, from ln(m) = 2/3 s (3 + s^2 + 3 s^4/5 + ...) with s = (m - 1) / (m + 1). */
static struct pair precise_log2(real x)
{
    int exponent;
    real m = NAME(__log_reduce)(x, &exponent), above = m - 1, below = m + 1;
    real rounded = above / below, z = rounded * rounded, below_high = UPPER_HALF(below);
    struct pair s = {UPPER_HALF(rounded), 0};
    s.low = (above - s.high * below_high - s.high * (m - (below_high - 1))) / below;

    real tail = s.low * (s.high + rounded) + 3 * z * z * NAME(__log_series)(z);
    struct pair fraction = multiply(multiply(s, add(3, s.high * s.high, tail)), series_factor);
    return add((real)exponent, fraction.high, fraction.low);
}

static int is_whole(real x)
{
    return bits_of(NAME(trunc)(x)) == bits_of(x);
}

/* Whether x^y may be representable, like 10^3. Repeated squaring then gets it exactly. */
static int may_be_exact(real x, real y)
{
    if (IS_NEGATIVE(y) || !BELOW_POWER(y, 6) || !is_whole(y))
        return 0;
    int exponent;
    pattern significand = unpack(x, &exponent);
    int fraction_bits = LEADING_ZEROS(significand & -significand) - LEADING_ZEROS(UNIT);
    return fraction_bits * (int)y <= FRACTION_BITS;
}

static real by_squaring(real x, int count)
{
    real power = count & 1 ? x : 1;
    _Pragma("loopbound min 0 max 5")
    for (count >>= 1; count > 0; count >>= 1) {
        x *= x;
        if (count & 1)
            power *= x;
    }
    return power;
}

/* |x|^y for y other than 0 and NaN. */
static real absolute_power(real x, real y)
{
    if (SIZE_BITS(x) == POWER_BITS(0))
        return 1;
    real extreme = BELOW_POWER(x, 0) == IS_NEGATIVE(y) ? INFINITE : 0;
    if (IS_ZERO(x) || IS_INFINITE(x) || !BELOW_POWER(y, WIDTH))
        return extreme;
    if (may_be_exact(x, y))
        return by_squaring(ABSOLUTE(x), (int)y);
    real y_high = UPPER_HALF(y);
    struct pair exponent = multiply(precise_log2(x), (struct pair){y_high, y - y_high});
    if (!BELOW_POWER(exponent.high, 11))
        return extreme;
    int power = NEAREST_INT(exponent.high);
    return NAME(__exp_scaled)((exponent.high - (real)power + exponent.low) * R(LN2_HIGH + LN2_LOW), power);
}

real NAME(pow)(real x, real y)
{
    if (IS_ZERO(y) || bits_of(x) == POWER_BITS(0))
        return 1;
    if (IS_NAN(x) || IS_NAN(y))
        return NOT_A_NUMBER;
    if (bits_of(y) == POWER_BITS(1))
        return x * x;
    int negative = 0;
    if (IS_NEGATIVE(x)) {
        if (is_whole(y))
            negative = !is_whole(R(0.5) * y);
        else if (!IS_ZERO(x) && !IS_INFINITE(x))
            return NOT_A_NUMBER;
    }
    real power = absolute_power(x, y);
    return negative ? -power : power;
}
