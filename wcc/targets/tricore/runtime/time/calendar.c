/* The Gregorian calendar. Local time is UTC. */
#include <time.h>

#define DAY 86400
#define DAYS_TO_1970 719468 /* from March of the year 0 */
#define THURSDAY 4 /* 1 January 1970 */

static long long floor_divide(long long number, int divisor)
{
    return (number - (number < 0 ? divisor - 1 : 0)) / divisor;
}

/* From 1970 to the first of a month, which counts from January 1900 and may be negative. */
static long long days_before(long long month)
{
    /* With March as the first month, a leap day ends its year. */
    long long year = floor_divide(month - 2, 12) + 1900;
    int in_year = (153 * (int)(month - 2 - 12 * (year - 1900)) + 2) / 5;
    long long leap_days = floor_divide(year, 4) - floor_divide(year, 100) + floor_divide(year, 400);
    return 365 * year + leap_days + in_year - DAYS_TO_1970;
}

struct tm *gmtime_r(const time_t *moment, struct tm *date)
{
    int days = floor_divide(*moment, DAY), second = *moment - (long long)days * DAY;
    /* By the mean length of a month, which is off by one at most. */
    int month = 70 * 12 + floor_divide(days * 16, 487);
    month += (days >= days_before(month + 1)) - (days < days_before(month));
    date->tm_sec = second % 60;
    date->tm_min = second / 60 % 60;
    date->tm_hour = second / 3600;
    date->tm_mday = days - days_before(month) + 1;
    date->tm_mon = month % 12;
    date->tm_year = month / 12;
    date->tm_wday = (days % 7 + 7 + THURSDAY) % 7;
    date->tm_yday = days - days_before(month - month % 12);
    date->tm_isdst = 0;
    return date;
}

time_t mktime(struct tm *date)
{
    long long days = days_before(12LL * date->tm_year + date->tm_mon) + date->tm_mday - 1;
    long long seconds = ((days * 24 + date->tm_hour) * 60 + date->tm_min) * 60 + date->tm_sec;
    time_t moment = seconds;
    if (moment != seconds)
        return -1;
    gmtime_r(&moment, date);
    return moment;
}

struct tm *gmtime(const time_t *moment)
{
    static struct tm date;
    return gmtime_r(moment, &date);
}

struct tm *localtime(const time_t *moment) { return gmtime(moment); }
struct tm *localtime_r(const time_t *moment, struct tm *date) { return gmtime_r(moment, date); }
double difftime(time_t later, time_t earlier) { return (long long)later - earlier; }
