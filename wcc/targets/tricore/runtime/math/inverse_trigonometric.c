#include "real.h"

/* atan(k / 4) */
static const real quarter_angles[] = {
    0, R(0.244978663126864154172), R(0.463647609000806116214), R(0.643501108793284386803), R(PI / 4),
};

/* atan(x) for 0 <= x <= 1: the angle of the nearest quarter c, plus the Taylor series of atan(t) with
   t = (x - c) / (1 + x c), which is at most 1/8. */
static real small_angle(real x)
{
    int quarters = (int)(4 * x + R(0.5));
    real c = R(0.25) * (real)quarters, t = (x - c) / (1 + x * c), z = t * t;
    real tail = R(1.0 / 7) IF_WIDE(- z * (R(1.0 / 9) - z * (R(1.0 / 11) - z * (R(1.0 / 13) - z * (R(1.0 / 15)
        - z * R(1.0 / 17))))));
    return quarter_angles[quarters] + (t - t * z * (R(1.0 / 3) - z * (R(1.0 / 5) - z * tail)));
}

real NAME(atan2)(real y, real x)
{
    if (IS_NAN(x) || IS_NAN(y))
        return NOT_A_NUMBER;
    real angle;
    if (SIZE_BITS(y) == SIZE_BITS(x)) {
        angle = IS_ZERO(y) ? 0 : R(PI / 4);
    } else {
        int steep = SIZE_BITS(y) > SIZE_BITS(x);
        angle = small_angle(ABSOLUTE((steep ? x : y) / (steep ? y : x)));
        if (steep)
            angle = R(PI / 2) - angle;
    }
    return WITH_SIGN(IS_NEGATIVE(x) ? R(PI) - angle : angle, y);
}

static real other_leg(real x)
{
    return NAME(sqrt)((1 - x) * (1 + x));
}

real NAME(atan)(real x) { return NAME(atan2)(x, 1); }
real NAME(asin)(real x) { return NAME(atan2)(x, other_leg(x)); }
real NAME(acos)(real x) { return NAME(atan2)(other_leg(x), x); }
