/* Correctly rounded parsing of decimal and hexadecimal real numbers. */
#include <errno.h>
#include <stdlib.h>

#include "../arithmetic/ieee.h"
#include "decimal.h"
#include "scan.h"

#define HUGE_EXPONENT 1000000 /* beyond every format, but safe to compute with */
#define HUGE_POINT 400        /* the same for a decimal exponent */

/* The number significand * 2^exponent, with the lowest bit set if it is inexact. */
struct binary {
    enum { FINITE, INFINITE, NOT_A_NUMBER } kind;
    int negative, exponent;
    uint64_t significand;
};

/* Each scanner returns the end of what it accepts. This one and scan_digits return NULL for nothing. */
static const char *scan_word(const char *text, const char *word)
{
    for (; *word; word++)
        if (tolower(*text++) != *word)
            return NULL;
    return text;
}

static const char *scan_digits(const char *text, int base, struct decimal *number)
{
    int seen_digit = 0, seen_point = 0;
    number->count = number->point = number->inexact = 0;
    for (;; text++) {
        int digit = digit_value(*text);
        if (digit < base) {
            seen_digit = 1;
            number->point += !seen_point;
            if (digit || number->count)
                decimal_append(number, digit);
            else
                number->point--;
        } else if (*text == '.' && !seen_point) {
            seen_point = 1;
        } else {
            return seen_digit ? text : NULL;
        }
    }
}

static const char *scan_exponent(const char *text, char letter, int *exponent)
{
    *exponent = 0;
    if (tolower(*text) != letter)
        return text;
    int negative, value = 0;
    const char *digits = skip_sign(text + 1, &negative);
    for (; isdigit(*digits); text = ++digits)
        if (value < HUGE_EXPONENT)
            value = value * 10 + *digits - '0';
    *exponent = negative ? -value : value;
    return text;
}

static const char *scan_nan_payload(const char *text)
{
    if (*text != '(')
        return text;
    const char *end = text + 1;
    while (isalnum(*end) || *end == '_')
        end++;
    return *end == ')' ? end + 1 : text;
}

static uint64_t leading_digits(const struct decimal *number, int count, int base)
{
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value = value * base + decimal_digit(number, i);
    return value | (number->inexact || number->count > count);
}

static void from_decimal(struct decimal *number, struct binary *result)
{
    if (number->count == 0)
        return;
    if (abs(number->point) > HUGE_POINT) {
        result->significand = 1;
        result->exponent = number->point < 0 ? -HUGE_EXPONENT : HUGE_EXPONENT;
        return;
    }
    /* A whole part of 19 digits has 60 to 64 bits. Three bits are less than a digit: no step overshoots. */
    while (number->point != 19) {
        int power = 3 * (19 - number->point);
        __decimal_scale(number, power);
        result->exponent -= power;
    }
    result->significand = leading_digits(number, 19, 10);
}

static const char *scan_unsigned(const char *text, struct binary *result)
{
    struct decimal number;
    const char *end;
    int exponent;
    if ((end = scan_word(text, "infinity")) || (end = scan_word(text, "inf"))) {
        result->kind = INFINITE;
    } else if ((end = scan_word(text, "nan"))) {
        result->kind = NOT_A_NUMBER;
        end = scan_nan_payload(end);
    } else if (has_hex_prefix(text) && (end = scan_digits(text + 2, 16, &number))) {
        end = scan_exponent(end, 'p', &exponent);
        __decimal_trim(&number);
        result->significand = leading_digits(&number, 16, 16);
        result->exponent = exponent + 4 * (number.point - 16);
    } else if ((end = scan_digits(text, 10, &number))) {
        end = scan_exponent(end, 'e', &exponent);
        number.point += exponent;
        __decimal_trim(&number);
        from_decimal(&number, result);
    }
    return end;
}

/* Leaves the significand 0 or leading at bit 63, and the exponent that of this bit. */
static struct binary parse(const char *text, char **end)
{
    struct binary number = {FINITE, 0, 0, 0};
    const char *after = scan_unsigned(skip_sign(skip_spaces(text), &number.negative), &number);
    if (!after)
        number.negative = 0;
    if (end)
        *end = (char *)(after ? after : text);
    if (number.significand) {
        int zeros = leading_zeros(number.significand);
        number.significand <<= zeros;
        number.exponent += 63 - zeros;
    }
    return number;
}

float strtof(const char *text, char **end)
{
    struct binary number = parse(text, end);
    union float_bits result;
    result.bits = number.kind == FINITE ? 0 : number.kind == INFINITE ? FLOAT_INFINITY : FLOAT_NAN;
    if (number.significand) {
        result.bits = pack_float(0, number.exponent + FLOAT_BIAS, float_significand(number.significand));
        if (result.bits == 0 || result.bits == FLOAT_INFINITY)
            errno = ERANGE;
    }
    result.bits |= number.negative ? SIGN : 0;
    return result.value;
}

long double strtold(const char *text, char **end)
{
    struct binary number = parse(text, end);
    union double_bits result;
    result.bits = number.kind == FINITE ? 0 : number.kind == INFINITE ? DOUBLE_INFINITY : DOUBLE_NAN;
    if (number.significand) {
        uint32_t rest = LOW(number.significand) << 21;
        result.bits = pack_double(0, number.exponent + DOUBLE_BIAS, number.significand >> 11, rest);
        if (result.bits == 0 || result.bits == DOUBLE_INFINITY)
            errno = ERANGE;
    }
    result.bits |= JOIN(number.negative ? SIGN : 0, 0);
    return result.value;
}

double strtod(const char *text, char **end)
{
#if __SIZEOF_DOUBLE__ == 4
    return strtof(text, end);
#else
    return strtold(text, end);
#endif
}

double atof(const char *text)
{
    return strtod(text, NULL);
}
