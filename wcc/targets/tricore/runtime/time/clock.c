/* There is no clock, unless the program defines `times`, or these in their place. */
#include <sys/times.h>
#include <time.h>

clock_t clock(void)
{
    struct tms used;
    return times(&used) == (clock_t)-1 ? -1 : used.tms_utime + used.tms_stime;
}

time_t time(time_t *now)
{
    if (now)
        *now = -1;
    return -1;
}
