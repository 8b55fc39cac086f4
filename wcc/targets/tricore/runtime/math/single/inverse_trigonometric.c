#define SINGLE
#include "../inverse_trigonometric.c"
