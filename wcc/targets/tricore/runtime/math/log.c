/* Logarithms, from ln(m) = 2 (s + s^3/3 + s^5/5 + ...) with s = (m - 1) / (m + 1). */
#include "real.h"

#define LOG10_E 0.434294481903251827651L
#define IN_DOMAIN(x) (bits_of(x) - 1 < INFINITE_BITS - 1)

/* Returns m between sqrt(1/2) and sqrt(2) such that |x| = m * 2^exponent. */
real NAME(__log_reduce)(real x, int *exponent)
{
    pattern significand = unpack(x, exponent);
    int halve = significand > UNIT / 128 * 181;
    *exponent += halve;
    return pack(significand, -halve);
}

/* The series from s^5 on, divided by s^5, for z = s^2. */
real NAME(__log_series)(real z)
{
    return R(1.0 / 5) + z * (R(1.0 / 7) + z * (R(1.0 / 9) + z * (R(1.0 / 11) IF_WIDE(+ z * (R(1.0 / 13)
        + z * (R(1.0 / 15) + z * (R(1.0 / 17) + z * (R(1.0 / 19)
        + z * (R(1.0 / 21) + z * R(1.0 / 23))))))))));
}

/* ln(m) for x = m * 2^exponent. As 2 s = f - s f, the rounding of s touches only a small term. */
static real log_of_significand(real x, real *exponent)
{
    int power;
    real f = NAME(__log_reduce)(x, &power) - 1, s = f / (f + 2), z = s * s;
    *exponent = (real)power;
    return f - s * (f - 2 * z * (R(1.0 / 3) + z * NAME(__log_series)(z)));
}

static real outside_domain(real x)
{
    return IS_ZERO(x) ? -INFINITE : IS_NEGATIVE(x) ? NOT_A_NUMBER : x;
}

real NAME(log)(real x)
{
    if (!IN_DOMAIN(x))
        return outside_domain(x);
    real exponent, rest = log_of_significand(x, &exponent);
    return exponent * R(LN2_HIGH) + (rest + exponent * R(LN2_LOW));
}

real NAME(log2)(real x)
{
    if (!IN_DOMAIN(x))
        return outside_domain(x);
    real exponent, rest = log_of_significand(x, &exponent);
    return exponent + rest * R(LOG2_E);
}

real NAME(log10)(real x)
{
    if (!IN_DOMAIN(x))
        return outside_domain(x);
    /* log10(2) is split like ln(2), so that the powers of 10 come out whole. */
    real exponent, rest = log_of_significand(x, &exponent);
    return exponent * R(0.301025390625) + (rest * R(LOG10_E) + exponent * R(4.60503898119521373889e-6));
}

real NAME(log1p)(real x)
{
    real sum = 1 + x;
    if (!IN_DOMAIN(sum))
        return outside_domain(sum);
    /* The second term makes up for the rounding of the sum. */
    return IS_ZERO(x) ? x : NAME(log)(sum) + (x - (sum - 1)) / sum;
}
