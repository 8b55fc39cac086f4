#define SINGLE
#include "../hyperbolic.c"
