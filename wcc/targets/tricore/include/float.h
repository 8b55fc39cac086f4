#ifndef _FLOAT_H
#define _FLOAT_H

#define FLT_RADIX 2
#define FLT_ROUNDS 1
#define FLT_EVAL_METHOD 0
#define DECIMAL_DIG 17

#define FLT_MANT_DIG 24
#define FLT_DIG 6
#define FLT_DECIMAL_DIG 9
#define FLT_MIN_EXP (-125)
#define FLT_MAX_EXP 128
#define FLT_MIN_10_EXP (-37)
#define FLT_MAX_10_EXP 38
#define FLT_EPSILON 1.19209290e-7F
#define FLT_MIN 1.17549435e-38F
#define FLT_MAX 3.40282347e+38F

#define LDBL_MANT_DIG 53
#define LDBL_DIG 15
#define LDBL_DECIMAL_DIG 17
#define LDBL_MIN_EXP (-1021)
#define LDBL_MAX_EXP 1024
#define LDBL_MIN_10_EXP (-307)
#define LDBL_MAX_10_EXP 308
#define LDBL_EPSILON 2.2204460492503131e-16L
#define LDBL_MIN 2.2250738585072014e-308L
#define LDBL_MAX 1.7976931348623157e+308L

#if __SIZEOF_DOUBLE__ == 4
#define __DBL(limit) FLT##limit
#else
#define __DBL(limit) LDBL##limit
#endif
#define DBL_MANT_DIG __DBL(_MANT_DIG)
#define DBL_DIG __DBL(_DIG)
#define DBL_DECIMAL_DIG __DBL(_DECIMAL_DIG)
#define DBL_MIN_EXP __DBL(_MIN_EXP)
#define DBL_MAX_EXP __DBL(_MAX_EXP)
#define DBL_MIN_10_EXP __DBL(_MIN_10_EXP)
#define DBL_MAX_10_EXP __DBL(_MAX_10_EXP)
#define DBL_EPSILON ((double)__DBL(_EPSILON))
#define DBL_MIN ((double)__DBL(_MIN))
#define DBL_MAX ((double)__DBL(_MAX))

#endif
