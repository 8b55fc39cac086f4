/* Rounding to whole numbers: add to the bits below the binary point, then clear them. */
#include "real.h"

enum direction { TOWARDS_ZERO, FROM_ZERO, HALF_FROM_ZERO, HALF_TO_EVEN };

static inline real to_whole(real x, enum direction direction)
{
    pattern size = SIZE_BITS(x);
    int exponent = (int)(size >> FRACTION_BITS) - BIAS;
    if (exponent >= FRACTION_BITS)
        return x;
    if (exponent < 0) {
        int to_one = direction == FROM_ZERO        ? size != 0
                     : direction == HALF_FROM_ZERO ? size >= POWER_BITS(-1)
                                                   : direction == HALF_TO_EVEN && size > POWER_BITS(-1);
        return WITH_SIGN(to_one ? R(1) : R(0), x);
    }
    pattern one = UNIT >> exponent;
    if (direction == FROM_ZERO)
        size += one - 1;
    else if (direction != TOWARDS_ZERO)
        size += one / 2 - (direction == HALF_TO_EVEN && !(size & one));
    return WITH_SIGN(from_bits(size & -one), x);
}

real NAME(trunc)(real x) { return to_whole(x, TOWARDS_ZERO); }
real NAME(floor)(real x) { return to_whole(x, IS_NEGATIVE(x) ? FROM_ZERO : TOWARDS_ZERO); }
real NAME(ceil)(real x) { return to_whole(x, IS_NEGATIVE(x) ? TOWARDS_ZERO : FROM_ZERO); }
real NAME(round)(real x) { return to_whole(x, HALF_FROM_ZERO); }
real NAME(rint)(real x) { return to_whole(x, HALF_TO_EVEN); }
real NAME(nearbyint)(real x) { return NAME(rint)(x); }
long NAME(lround)(real x) { return (long)NAME(round)(x); }
long NAME(lrint)(real x) { return (long)NAME(rint)(x); }

real NAME(modf)(real x, real *whole)
{
    *whole = NAME(trunc)(x);
    return WITH_SIGN(IS_INFINITE(x) ? 0 : x - *whole, x);
}
