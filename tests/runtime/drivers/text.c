/* Prints random values in random formats, and parses numbers back. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "driver.h"

#ifndef ROUNDS
#define ROUNDS 50
#endif

static const char *const numerals[] = {
    "", " ", "-", "+5", " \t-12x", "0x", "0x.", "0x1g", "0X1.8P1", "0x.08p-1070", "0x1.00000000000008000001",
    "077", "09", "zz", ".", ".5", "5.", "1.2.3", "1e", "1e+", "1e+2x", "-0", "0e999999999999", "1e999",
    "1e-999", "inf", "-INFINITY", "infinit", "nan", "nan(a_1)", "nan(", "2147483647", "2147483648",
    "-2147483648", "-2147483649", "4294967295", "4294967296", "-9223372036854775808", "9223372036854775808",
    "18446744073709551615", "18446744073709551616", "9007199254740993",
    "9007199254740993.00000000000000000001", "2.4703282292062327e-324", "2.4703282292062328e-324",
    "1.7976931348623158e308", "1.7976931348623159e308", "1.00000005960464477539062500001",
    "0.000000000000000000000000000000000000000001e42",
};

static const double reals[] = {0, 0.5, 1.5, 2.5, 0.125, 9.5, 0.05, 1e-4, 1e-5, 1e5, 1e6, 1e23, 1e308 * 10};

static char *random_format(const char *size, const char *conversions)
{
    static char format[32];
    char *end = format + sprintf(format, "[%%");
    for (const char *flag = "-+ #0"; *flag; flag++)
        if (random_below(4) == 0)
            *end++ = *flag;
    if (random_below(2))
        end += sprintf(end, "%u", 1 + random_below(24));
    if (random_below(2))
        end += sprintf(end, ".%u", random_below(20));
    sprintf(end, "%s%c]\n", size, conversions[random_below(strlen(conversions))]);
    return format;
}

static void parse(const char *text)
{
    static const int bases[] = {0, 2, 10, 16, 36};
    char *end;
    unsigned long long bits = double_bits(strtod(text, &end));
    printf("%.30s: %llx %x %d", text, bits, (unsigned)float_bits(strtof(text, NULL)), (int)(end - text));
    for (unsigned i = 0; i < COUNT(bases); i++) {
        errno = 0;
        long value = strtol(text, &end, bases[i]);
        printf(" %ld %d %d", value, (int)(end - text), errno == ERANGE);
        printf(" %lu %lld", strtoul(text, NULL, bases[i]), strtoll(text, NULL, bases[i]));
        printf(" %llu", strtoull(text, NULL, bases[i]));
    }
    putchar('\n');
}

static void print_and_parse(double x)
{
    static char text[900];
    printf(random_format("", "aAeEfFgG"), x);
    snprintf(text, sizeof text, "%.*e", (int)random_below(random_below(16) ? 20 : 800), x);
    parse(text);
}

int main(void)
{
    char buffer[8];
    int written, length = snprintf(buffer, sizeof buffer, "%s%n%d", "hello", &written, 12345);
    printf("%s %d %d %d\n", buffer, length, written, snprintf(NULL, 0, "%5.1f", 2.25));
    printf("%%|%c|%-3c|%*d|%*d|%.*s|%.*f|%p\n", 'a', 'b', 4, 1, -4, 2, 2, "abc", -1, 0.5, (void *)0x1234);
    fprintf(stdout, "%6s|%-6s|%zu|%jd|%Lg\n", "ab", "cd", sizeof buffer, (intmax_t)-1, 1.25L);
    fputs("fputs", stdout);
    fwrite("fwrite", 2, 3, stdout);
    puts("puts");
    for (unsigned i = 0; i < COUNT(numerals); i++)
        parse(numerals[i]);
    for (long round = 0; round < ROUNDS; round++) {
        static const char *const sizes[] = {"hh", "h", "", "l"};
        uint64_t bits = random_pattern();
        bits >>= random_below(64);
        printf(random_format(sizes[round % 4], "diouxX"), (unsigned)bits);
        printf(random_format("ll", "diouxX"), (unsigned long long)(round % 2 ? bits : -bits));
        print_and_parse(as_double(double_bits(as_double(random_pattern()))));
        print_and_parse((int)bits / 1024.0);
        print_and_parse(reals[round % COUNT(reals)]);
    }
    return 0;
}
