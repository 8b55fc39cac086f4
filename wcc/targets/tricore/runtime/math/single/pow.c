#define SINGLE
#include "../pow.c"
