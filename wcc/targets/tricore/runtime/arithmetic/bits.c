/* Counting bits and reversing bytes. */
#include "words.h"

int __popcountsi2(uint32_t x)
{
    x -= x >> 1 & 0x55555555;
    x = (x & 0x33333333) + (x >> 2 & 0x33333333);
    return ((x + (x >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24;
}

int __popcountdi2(uint64_t x) { return __popcountsi2(HIGH(x)) + __popcountsi2(LOW(x)); }
int __paritysi2(uint32_t x) { return __popcountsi2(x) & 1; }
int __paritydi2(uint64_t x) { return __paritysi2(HIGH(x) ^ LOW(x)); }

int __clzdi2(uint64_t x) { return leading_zeros(x); }
int __ctzsi2(uint32_t x) { return 31 - __builtin_clz(x & -x); }
int __ctzdi2(uint64_t x) { return 63 - leading_zeros(x & -x); }
int __ffssi2(uint32_t x) { return x ? __ctzsi2(x) + 1 : 0; }
int __ffsdi2(uint64_t x) { return x ? __ctzdi2(x) + 1 : 0; }

uint32_t __bswapsi2(uint32_t x)
{
    x = x << 16 | x >> 16;
    return (x & 0x00FF00FF) << 8 | (x >> 8 & 0x00FF00FF);
}

uint64_t __bswapdi2(uint64_t x) { return JOIN(__bswapsi2(LOW(x)), __bswapsi2(HIGH(x))); }
