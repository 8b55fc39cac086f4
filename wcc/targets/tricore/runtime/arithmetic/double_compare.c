/* Each result compares with 0 as a does with b. With a NaN, the comparison in the name is false. */
#include "ieee.h"

static inline __attribute__((always_inline)) int compare(uint64_t a, uint64_t b, int unordered)
{
    uint32_t larger = SIZE_WORD(a) > SIZE_WORD(b) ? SIZE_WORD(a) : SIZE_WORD(b);
    if (larger - 1 >= INFINITE_WORD)
        return larger ? unordered : 0;
    if (HIGH(a ^ b) & SIGN)
        return HIGH(a) | 1;
    /* The patterns are ordered like integers, but backwards when both are negative. */
    int order = HIGH(a - b) | (LOW(a - b) != 0);
    return HIGH(a) & SIGN ? -order : order;
}

int __ledf2(uint64_t a, uint64_t b) { return compare(a, b, 1); }
int __ltdf2(uint64_t a, uint64_t b) { return __ledf2(a, b); }
int __gedf2(uint64_t a, uint64_t b) { return compare(a, b, -1); }
int __gtdf2(uint64_t a, uint64_t b) { return __gedf2(a, b); }

int __nedf2(uint64_t a, uint64_t b) { return a == b ? IS_NAN(a) : SIZE_WORD(a | b) != 0; }
int __eqdf2(uint64_t a, uint64_t b) { return __nedf2(a, b); }
int __unorddf2(uint64_t a, uint64_t b) { return IS_NAN(a) || IS_NAN(b); }
