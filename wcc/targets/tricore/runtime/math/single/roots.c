#define SINGLE
#include "../roots.c"
