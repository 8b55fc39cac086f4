#define SINGLE
#include "../sign.c"
