#define SINGLE
#include "../scale.c"
