#define SINGLE
#include "../log.c"
