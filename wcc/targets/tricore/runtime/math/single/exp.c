#define SINGLE
#include "../exp.c"
