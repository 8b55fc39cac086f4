#define SINGLE
#include "../fmod.c"
