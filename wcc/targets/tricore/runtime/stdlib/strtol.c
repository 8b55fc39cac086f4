#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "scan.h"

typedef unsigned long long widest;

/* Parses a number of the type whose largest value is `limit`. */
static widest parse(const char *text, char **end, int base, widest limit, int is_signed)
{
    if (end)
        *end = (char *)text;
    if (base < 0 || base == 1 || base > NO_DIGIT) {
        errno = EINVAL;
        return 0;
    }
    int negative, overflow = 0;
    text = skip_sign(skip_spaces(text), &negative);
    if ((base == 0 || base == 16) && has_hex_prefix(text) && isxdigit(text[2])) {
        base = 16;
        text += 2;
    } else if (base == 0) {
        base = *text == '0' ? 8 : 10;
    }

    limit += is_signed && negative;
    widest value = 0, largest_prefix = limit / base;
    for (int digit; (digit = digit_value(*text++)) < base;) {
        overflow |= value > largest_prefix || value * base > limit - digit;
        value = value * base + digit;
        if (end)
            *end = (char *)text;
    }
    if (overflow) {
        errno = ERANGE;
        return limit; /* for a negative number, the pattern of the type's minimum */
    }
    return negative ? -value : value;
}

long strtol(const char *text, char **end, int base) { return parse(text, end, base, LONG_MAX, 1); }
long long strtoll(const char *text, char **end, int base) { return parse(text, end, base, LLONG_MAX, 1); }
unsigned long strtoul(const char *text, char **end, int base) { return parse(text, end, base, ULONG_MAX, 0); }
widest strtoull(const char *text, char **end, int base) { return parse(text, end, base, ULLONG_MAX, 0); }
long long strtoimax(const char *text, char **end, int base) { return strtoll(text, end, base); }
widest strtoumax(const char *text, char **end, int base) { return strtoull(text, end, base); }

int atoi(const char *text) { return strtol(text, NULL, 10); }
long atol(const char *text) { return strtol(text, NULL, 10); }
long long atoll(const char *text) { return strtoll(text, NULL, 10); }
