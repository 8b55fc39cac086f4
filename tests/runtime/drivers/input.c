/* Scans texts in many formats, and converts dates. */
#define _DEFAULT_SOURCE
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "driver.h"

#ifdef REFERENCE
#define mktime timegm
#endif

static const char *const texts[] = {
    "", "  ", "12 34", "-7,+8", "0x1F 017", "0 x", "abc def", "a]b-c 1", "%5", " % 5", "3.25e2 -0x1.8p1", "-.5x",
    "inf -INFINITY", "12345670 255", "+ 1", "12ab", "x=5;y=6", "\xe9t\xe9 9",
};

static const char *const formats[] = {
    "%d %d%n", "%i%i%n", "%x %o%n", "%u,%hhd%n", "%2d%1hu%n", "%lld %hhu%n", "%*d %ld%n", "%s%s%n", "%2s%c%n",
    "%c %c%n", "%[a-c]%[^ ]%n", "%[]a-]%*c%3[^1]%n", "%%%d%n", "%f %lf%n", "%3f%lg%n", "x=%d;y=%X%n", " %n", "%p%n",
};

static void scan(const char *text, const char *format)
{
    uint64_t fields[3][3];
    memset(fields, 0x55, sizeof fields);
    printf("'%s' '%s' %d", text, format, sscanf(text, format, fields[0], fields[1], fields[2]));
    for (int i = 0; i < 3; i++)
        printf(" %llx.%llx", fields[i][0], fields[i][1]);
    puts("");
}

static void print_date(time_t moment, const struct tm *date)
{
    printf("%ld %d-%d-%d %d:%d:%d %d %d\n", (long)moment, date->tm_year, date->tm_mon, date->tm_mday,
           date->tm_hour, date->tm_min, date->tm_sec, date->tm_wday, date->tm_yday);
}

int main(void)
{
    for (unsigned text = 0; text < COUNT(texts); text++)
        for (unsigned format = 0; format < COUNT(formats); format++)
            scan(texts[text], formats[format]);
    for (int round = 0; round < ROUNDS; round++) {
        time_t moment = (int32_t)random_bits() / 2;
        struct tm date = *gmtime(&moment);
        print_date(moment, &date);
        date.tm_mon += (int)random_below(60) - 30;
        date.tm_mday = (int)random_below(3) - 1 + 30 * (round & 1);
        date.tm_sec -= 100;
        print_date(mktime(&date), &date);
    }
    char list[] = ",a,B;c", *rest;
    for (char *word = strtok_r(list, ",;", &rest); word; word = strtok_r(NULL, ",;", &rest))
        printf("%s %d %d\n", word, strcasecmp(word, "b") > 0, !strncasecmp(word, "bX", 1));
    return 0;
}
