/* It has a file of its own, so that it is not inlined into `clock`. */
#include <sys/times.h>

clock_t times(struct tms *used) { return -1; }
