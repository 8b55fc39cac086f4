/* Reading a format string, and the conversions of integers and text. */
#include <ctype.h>
#include <string.h>

#include "field.h"

#define MAX_INTEGER_DIGITS 22 /* of 64 bits in octal */

enum size { CHAR, SHORT, WORD, WIDEST };

static int scan_flags(const char **format)
{
    static const char characters[] = "-+ #0";
    int flags = 0;
    for (const char *found; **format && (found = strchr(characters, **format)); ++*format)
        flags |= 1 << (found - characters);
    return flags;
}

static int scan_count(const char **format, va_list *arguments)
{
    if (**format == '*') {
        ++*format;
        return va_arg(*arguments, int);
    }
    int count = 0;
    for (; isdigit(**format); ++*format)
        count = count * 10 + **format - '0';
    return count;
}

static enum size scan_size(const char **format)
{
    char modifier = **format;
    if (!modifier || !strchr("hljztL", modifier))
        return WORD;
    int doubled = *++*format == modifier;
    *format += doubled;
    if (modifier == 'h')
        return doubled ? CHAR : SHORT;
    return doubled || modifier == 'j' || modifier == 'L' ? WIDEST : WORD;
}

static long long next_integer(va_list *arguments, enum size size, int is_signed)
{
    if (size == WIDEST)
        return va_arg(*arguments, long long);
    int unused_bits = 32 - (8 << size);
    unsigned word = va_arg(*arguments, unsigned) << unused_bits;
    if (is_signed)
        return (int)word >> unused_bits;
    return word >> unused_bits;
}

static void put_integer(struct output *out, struct field *field, const char *sign, unsigned long long value)
{
    char conversion = field->conversion, buffer[MAX_INTEGER_DIGITS], *end = buffer + sizeof buffer;
    int base = conversion == 'o' ? 8 : conversion == 'x' || conversion == 'p' ? 16 : 10;
    int length = end - __to_digits(end, value, base), alternate = field->flags & ALTERNATE;
    int least = field->precision < 0 ? 1 : field->precision;
    int zeros = least > length ? least - length : alternate && base == 8;
    const char *radix = conversion == 'p' || (alternate && base == 16 && value) ? "0x" : "";
    if (field->precision >= 0)
        field->flags &= ~ZEROS;
    int padding = __begin_field(out, field, sign, radix, zeros + length);
    __put_repeated(out, '0', zeros);
    __put_text(out, field, end - length, length);
    __put_repeated(out, ' ', padding);
}

static void put_string(struct output *out, const struct field *field, const char *text, int length)
{
    int padding = __begin_field(out, field, "", "", length);
    __put_text(out, field, text, length);
    __put_repeated(out, ' ', padding);
}

static void convert(struct output *out, struct field *field, enum size size, va_list *arguments)
{
    switch (field->conversion) {
    case 'd':
    case 'i': {
        long long value = next_integer(arguments, size, 1);
        put_integer(out, field, sign_prefix(field, value < 0), value < 0 ? 0ULL - value : 0ULL + value);
        break;
    }
    case 'u':
    case 'o':
    case 'x':
    case 'p':
        put_integer(out, field, "", next_integer(arguments, size, 0));
        break;
    case 'a':
    case 'e':
    case 'f':
    case 'g':
        __put_real(out, field, size == WIDEST ? va_arg(*arguments, long double) : va_arg(*arguments, double));
        break;
    case 'c': {
        char c = va_arg(*arguments, int);
        put_string(out, field, &c, 1);
        break;
    }
    case 's': {
        const char *text = va_arg(*arguments, const char *);
        if (!text)
            text = "(null)";
        put_string(out, field, text, strnlen(text, field->precision));
        break;
    }
    case 'n': {
        long long length = out->length;
        memcpy(va_arg(*arguments, void *), &length, 1 << size);
        break;
    }
    default:
        __put(out, field->conversion);
    }
}

void __format(struct output *out, const char *format, va_list arguments)
{
    for (; *format; format++) {
        if (*format != '%') {
            __put(out, *format);
            continue;
        }
        format++;
        struct field field;
        field.flags = scan_flags(&format);
        field.width = scan_count(&format, &arguments);
        if (field.width < 0) {
            field.flags |= LEFT;
            field.width = -field.width;
        }
        field.precision = -1;
        if (*format == '.') {
            format++;
            field.precision = scan_count(&format, &arguments);
        }
        enum size size = scan_size(&format);
        if (!*format)
            return;
        field.conversion = tolower(*format);
        field.upper_case = isupper(*format);
        convert(out, &field, size, &arguments);
    }
}
