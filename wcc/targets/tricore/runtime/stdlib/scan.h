/* What the parsers of integers and of real numbers share. */
#pragma once
#include <ctype.h>

#define NO_DIGIT 36

static inline int digit_value(char c)
{
    return isdigit(c) ? c - '0' : isalpha(c) ? tolower(c) - 'a' + 10 : NO_DIGIT;
}

static inline const char *skip_spaces(const char *text)
{
    while (isspace(*text))
        text++;
    return text;
}

static inline const char *skip_sign(const char *text, int *negative)
{
    *negative = *text == '-';
    return text + (*negative || *text == '+');
}

static inline int has_hex_prefix(const char *text)
{
    return text[0] == '0' && tolower(text[1]) == 'x';
}
