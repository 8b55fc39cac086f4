#define SINGLE
#include "../trigonometric.c"
