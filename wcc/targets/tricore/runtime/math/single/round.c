#define SINGLE
#include "../round.c"
