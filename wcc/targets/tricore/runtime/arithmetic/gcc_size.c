/* What tricore-gcc calls at -Os for operations that wccpy expands in place. */
#include "words.h"

uint64_t __ashldi3(uint64_t x, int count) { return x << count; }
uint64_t __lshrdi3(uint64_t x, int count) { return x >> count; }
int64_t __ashrdi3(int64_t x, int count) { return x >> count; }

uint64_t __udivmodsi4(uint32_t a, uint32_t b) { return JOIN(a % b, a / b); }
uint64_t __divmodsi4(int32_t a, int32_t b) { return JOIN(a % b, LOW(a / b)); }
