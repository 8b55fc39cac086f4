/* Each result compares with 0 as a does with b. With a NaN, the comparison in the name is false. */
#include "ieee.h"

static inline int compare(uint64_t a, uint64_t b, int unordered)
{
    if (IS_NAN(a) || IS_NAN(b))
        return unordered;
    if (a == b || ABSOLUTE(a | b) == 0)
        return 0;
    /* The patterns are ordered like signed integers, but backwards when both are negative. */
    return ((int64_t)a < (int64_t)b) != (int)(HIGH(a & b) >> 31) ? -1 : 1;
}

int __ledf2(uint64_t a, uint64_t b) { return compare(a, b, 1); }
int __ltdf2(uint64_t a, uint64_t b) { return __ledf2(a, b); }
int __gedf2(uint64_t a, uint64_t b) { return compare(a, b, -1); }
int __gtdf2(uint64_t a, uint64_t b) { return __gedf2(a, b); }

int __nedf2(uint64_t a, uint64_t b) { return a == b ? IS_NAN(a) : ABSOLUTE(a | b) != 0; }
int __eqdf2(uint64_t a, uint64_t b) { return __nedf2(a, b); }
int __unorddf2(uint64_t a, uint64_t b) { return IS_NAN(a) || IS_NAN(b); }
