#ifndef _TIME_H
#define _TIME_H

#include <stddef.h>

typedef long time_t;
typedef unsigned long clock_t;

#define CLOCKS_PER_SEC 1000
#define CLK_TCK CLOCKS_PER_SEC

struct tm { int tm_sec, tm_min, tm_hour, tm_mday, tm_mon, tm_year, tm_wday, tm_yday, tm_isdst; };
struct timespec { time_t tv_sec; long tv_nsec; };

clock_t clock(void);
time_t time(time_t *);
double difftime(time_t, time_t);
time_t mktime(struct tm *);
struct tm *gmtime(const time_t *);
struct tm *localtime(const time_t *);
struct tm *gmtime_r(const time_t *, struct tm *);
struct tm *localtime_r(const time_t *, struct tm *);

#endif
