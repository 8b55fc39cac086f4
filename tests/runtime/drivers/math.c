/* Prints "function x y result" as bit patterns. The reference computes in the host's long double. */
#include <float.h>
#include <math.h>

#include "driver.h"

#ifndef ROUNDS
#define ROUNDS 20
#endif

#ifdef REFERENCE
#define WIDE(function) function##l
#define SINGLE(function) function##l
typedef long double wide_whole, single_whole;
#else
#define WIDE(function) function
#define SINGLE(function) function##f
typedef double wide_whole;
typedef float single_whole;
#endif

static const double edges[] = {
    0, 0x1p-1074, 0x1p-149, DBL_MIN, 1e-20, 0.49999999999999994, 0.5, 1, 1.5, 2, 2.5, 3, 27, 89, 710, 1000,
    0x1.921FB54442D18p0, 0x1.921FB54442D18p1, 0x1.6AC5B262CA1FFp849, 0x1p52, FLT_MAX, DBL_MAX, INFINITY, NAN,
};

static void show(const char *name, const char *suffix, uint64_t x, uint64_t y, uint64_t result)
{
    printf("%s%s %llx %llx %llx\n", name, suffix, (unsigned long long)x, (unsigned long long)y,
           (unsigned long long)result);
}

#define BOTH(name, wide_call, single_call)                                   \
    show(name, "", double_bits(x), double_bits(y), double_bits(wide_call)); \
    show(name, "f", float_bits(f), float_bits(g), float_bits(single_call));
#define UNARY(function) BOTH(#function, WIDE(function)(x), SINGLE(function)(f))
#define BINARY(function) BOTH(#function, WIDE(function)(x, y), SINGLE(function)(f, g))

static void unary(double x, float f)
{
    double y = 0;
    float g = 0;
    wide_whole wide;
    single_whole single;
    int exponent = (int)random_below(4400) - 2200;
    UNARY(sin) UNARY(cos) UNARY(tan) UNARY(asin) UNARY(acos) UNARY(atan)
    UNARY(sinh) UNARY(cosh) UNARY(tanh) UNARY(exp) UNARY(exp2) UNARY(expm1)
    UNARY(log) UNARY(log2) UNARY(log10) UNARY(log1p) UNARY(cbrt)
    UNARY(floor) UNARY(ceil) UNARY(trunc) UNARY(round) UNARY(rint) UNARY(fabs)
    BOTH("sqrt", sqrt(x), sqrtf(f)) /* rounding twice would not be correct */
    BOTH("ldexp", WIDE(ldexp)(x, exponent), SINGLE(ldexp)(f, exponent / 8))
    BOTH("modf", WIDE(modf)(x, &wide), SINGLE(modf)(f, &single))
    BOTH("modf", wide, single)
    BOTH("frexp", WIDE(frexp)(x, &exponent), SINGLE(frexp)(f, &exponent))
    BOTH("frexp", (frexp(x, &exponent), exponent), (frexpf(f, &exponent), exponent))
    BOTH("classify", !isnan(x) + 2 * !isinf(x) + 4 * !isnormal(x) + 8 * !isfinite(x),
         !isnan(f) + 2 * !isinf(f) + 4 * !isnormal(f) + 8 * !isfinite(f))
}

static void binary(double x, double y, float f, float g)
{
    BINARY(pow) BINARY(atan2) BINARY(hypot) BINARY(fmod)
    if (!isnan(y) && !isnan(g)) {
        BINARY(copysign)
    }
    if (x != y && f != g) {
        BINARY(fmin) BINARY(fmax)
    }
}

static double edge(unsigned index)
{
    return index % 2 ? -edges[index / 2] : edges[index / 2];
}

/* Of either sign, with an exponent from `least` to `most`. */
static double random_real(int least, int most)
{
    uint64_t exponent = 1023 + least + random_below(most - least + 1);
    return as_double((random_bits() & 0x800FFFFFFFFFFFFF) | exponent << 52);
}

/* Programs truncate these results to integers, so they must be exact. */
static void whole_results(void)
{
    for (int base = 2; base < 20; base++) {
        double power = base;
        for (int count = 1; power < 0x1p53; count++, power *= base) {
            show("whole", "", base, count, double_bits(pow(base, count)));
            if (power < 0x1p24)
                show("whole", "f", base, count, float_bits(powf(base, count)));
            if (base == 10)
                show("whole", "", base, count, double_bits(log10(power)));
        }
    }
}

int main(void)
{
    whole_results();
    for (unsigned i = 0; i < 2 * COUNT(edges); i++) {
        unary(edge(i), edge(i));
        for (unsigned j = 0; j < 2 * COUNT(edges); j++)
            binary(edge(i), edge(j), edge(i), edge(j));
    }
    for (long round = 0; round < ROUNDS; round++) {
        uint64_t a = random_pattern(), b = random_pattern();
        double small = random_real(-4, 1), medium = random_real(-2, 10), near_one = 1 + random_real(-20, -2);
        double steep = random_real(6, 8) / (near_one - 1);
        unary(as_double(a), as_float(a));
        unary(small, small);
        unary(medium, medium);
        unary(near_one, near_one);
        binary(as_double(a), as_double(b), as_float(a), as_float(b));
        binary(fabs(medium), small, fabs(medium), small);
        binary(round % 100, round % 67, round % 100, round % 67);
        binary(near_one, steep, near_one, steep / 8);
    }
    return 0;
}
