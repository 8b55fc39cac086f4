#define SINGLE
#include "../sqrt.c"
