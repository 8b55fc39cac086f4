/* Each math file is written once, on the type `real`. Compiled as it is, it gives the double functions.
   Its namesake in single/ defines SINGLE and includes it, which gives the float functions. */
#pragma once
#include "../arithmetic/words.h"

#ifdef SINGLE
typedef float real;
#define NAME(function) function##f
#else
typedef double real;
#define NAME(function) function
#endif

#if defined SINGLE || __SIZEOF_DOUBLE__ == 4
typedef uint32_t pattern;
#define WIDTH 32
#define FRACTION_BITS 23
#define BIAS 127
#define IF_WIDE(terms)
#define LEADING_ZEROS __builtin_clz
#else
typedef uint64_t pattern;
#define WIDTH 64
#define FRACTION_BITS 52
#define BIAS 1023
#define IF_WIDE(terms) terms /* the terms of a series that only 53 bits can see */
#define LEADING_ZEROS leading_zeros
#endif

#define R(constant) ((real)(constant))
#define SIGN_BIT ((pattern)1 << (WIDTH - 1))
#define UNIT ((pattern)1 << FRACTION_BITS)
#define POWER_BITS(exponent) ((pattern)((exponent) + BIAS) << FRACTION_BITS)
#define INFINITE_BITS POWER_BITS(BIAS + 1)
#define INFINITE R(__builtin_inff())
#define NOT_A_NUMBER R(__builtin_nanf(""))
#define PI 3.14159265358979323846L
#define LOG2_E 1.44269504088896340736L

/* ln 2 in two parts. The first is short enough that its product with any exponent is exact. */
#define LN2_HIGH 0.693145751953125L
#define LN2_LOW 1.42860682030941723212e-6L

union real_bits {
    real value;
    pattern bits;
};

static inline pattern bits_of(real x)
{
    union real_bits both;
    both.value = x;
    return both.bits;
}

static inline real from_bits(pattern bits)
{
    union real_bits both;
    both.bits = bits;
    return both.value;
}

/* Tests on patterns spare the calls that comparing doubles takes. */
#define SIZE_BITS(x) (bits_of(x) & ~SIGN_BIT)
#define IS_NEGATIVE(x) ((int)(bits_of(x) >> (WIDTH - 1)))
#define IS_ZERO(x) (SIZE_BITS(x) == 0)
#define IS_NAN(x) (SIZE_BITS(x) > INFINITE_BITS)
#define IS_INFINITE(x) (SIZE_BITS(x) == INFINITE_BITS)
#define IS_FINITE(x) (SIZE_BITS(x) < INFINITE_BITS)
#define BELOW_POWER(x, exponent) (SIZE_BITS(x) < POWER_BITS(exponent)) /* |x| < 2^exponent */

#define ABSOLUTE(x) from_bits(SIZE_BITS(x))
#define WITH_SIGN(x, signed_like) from_bits(SIZE_BITS(x) | (bits_of(signed_like) & SIGN_BIT))
#define POWER_OF_TWO(exponent) from_bits(POWER_BITS(exponent))
#define NEAREST_INT(x) ((int)((x) + WITH_SIGN(R(0.5), x)))

/* Splits a finite x other than 0 so that |x| = significand / UNIT * 2^exponent, with UNIT leading. */
static inline pattern unpack(real x, int *exponent)
{
    pattern bits = SIZE_BITS(x);
    int shift = bits < UNIT ? LEADING_ZEROS(bits) - (WIDTH - 1 - FRACTION_BITS) : 0;
    bits <<= shift;
    *exponent = (int)(bits >> FRACTION_BITS) - BIAS - shift;
    return (bits & (UNIT - 1)) | UNIT;
}

/* The inverse of unpack, for normal numbers. */
static inline real pack(pattern significand, int exponent)
{
    return from_bits(significand + POWER_BITS(exponent - 1));
}

/* What one math file needs from another. Parsing math.h for each would cost more than the file. */
real NAME(scalbn)(real, int), NAME(sqrt)(real), NAME(trunc)(real), NAME(exp)(real), NAME(expm1)(real);
real NAME(__exp_scaled)(real, int), NAME(__log_reduce)(real, int *), NAME(__log_series)(real);
