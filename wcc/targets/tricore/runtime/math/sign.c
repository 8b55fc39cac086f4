#include "real.h"

real NAME(fabs)(real x) { return ABSOLUTE(x); }
real NAME(copysign)(real x, real y) { return WITH_SIGN(x, y); }
real NAME(fmin)(real x, real y) { return IS_NAN(x) || y < x ? y : x; }
real NAME(fmax)(real x, real y) { return IS_NAN(x) || y > x ? y : x; }
