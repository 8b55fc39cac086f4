#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "field.h"

void __put(struct output *out, char c)
{
    if (out->stream)
        PUT(c, out->stream);
    else if (out->length < out->capacity)
        out->buffer[out->length] = c;
    out->length++;
}

void __put_repeated(struct output *out, char c, int count)
{
    for (; count > 0; count--)
        __put(out, c);
}

void __put_text(struct output *out, const struct field *field, const char *text, int length)
{
    for (int i = 0; i < length; i++)
        __put(out, field->upper_case ? toupper(text[i]) : text[i]);
}

/* Writes all that precedes a body of `length` characters. Returns how many spaces must follow it. */
int __begin_field(struct output *out, const struct field *field, const char *sign, const char *radix,
                  int length)
{
    int sign_length = strlen(sign), radix_length = strlen(radix);
    int padding = field->width - sign_length - radix_length - length;
    int placement = field->flags & (LEFT | ZEROS);
    if (!placement)
        __put_repeated(out, ' ', padding);
    __put_text(out, field, sign, sign_length);
    __put_text(out, field, radix, radix_length);
    if (placement == ZEROS)
        __put_repeated(out, '0', padding);
    return placement & LEFT ? padding : 0;
}

/* Writes digits backwards from `end`, none for 0, and returns the first. */
char *__to_digits(char *end, unsigned long long value, unsigned base)
{
    while (value) {
        unsigned long long rest = value / base;
        *--end = "0123456789abcdef"[(unsigned)(value - rest * base)];
        value = rest;
    }
    return end;
}
