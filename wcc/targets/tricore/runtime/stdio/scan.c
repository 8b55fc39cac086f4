/* Formatted input. It looks one character ahead, so a field ends at the first that cannot continue it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../stdlib/scan.h"
#include "source.h"

#define LONGEST_REAL 128
#define LONG_LONG 8 /* as a size; for a real it means long double */

struct field {
    struct source *in;
    unsigned room; /* for further characters */
    char *copy;    /* where they go, or null */
};

static int peek(struct source *in)
{
    if (in->ahead == NOTHING)
        in->ahead = !in->text ? getchar() : in->text[in->taken] ? (unsigned char)in->text[in->taken] : EOF;
    return in->ahead;
}

static void advance(struct source *in)
{
    in->ahead = NOTHING;
    in->taken++;
}

static int next(struct field *field)
{
    return field->room ? peek(field->in) : EOF;
}

static int take(struct field *field)
{
    int c = peek(field->in);
    advance(field->in);
    field->room--;
    if (field->copy)
        *field->copy++ = c;
    return c;
}

/* Takes the next character if it is one of `choices`, in either case, and returns it. */
static int accept(struct field *field, const char *choices)
{
    return next(field) > 0 && strchr(choices, tolower(next(field))) ? take(field) : 0;
}

static int accept_word(struct field *field, const char *word)
{
    while (*word && tolower(next(field)) == *word) {
        take(field);
        word++;
    }
    return !*word;
}

static int accept_digits(struct field *field, int base, unsigned long long *value)
{
    int count = 0;
    for (; next(field) != EOF && digit_value(next(field)) < base; count++)
        *value = *value * base + digit_value(take(field));
    return count;
}

static void store(void *target, int size, unsigned long long value)
{
    if (target)
        memcpy(target, &value, size ? size : sizeof(int));
}

/* 0 leaves it to the number's prefix. */
static int base_of(int conversion)
{
    return conversion == 'i' ? 0 : conversion == 'o' ? 8 : strchr("xp", conversion) ? 16 : 10;
}

static int scan_integer(struct field *field, int base, void *target, int size)
{
    unsigned long long value = 0;
    int negative = accept(field, "+-") == '-', has_zero = accept(field, "0");
    if (has_zero && (base == 0 || base == 16) && accept(field, "x"))
        base = 16;
    if (!accept_digits(field, base ? base : has_zero ? 8 : 10, &value) && !has_zero)
        return 0;
    store(target, size, negative ? -value : value);
    return 1;
}

static int accept_real(struct field *field)
{
    unsigned long long unused = 0;
    accept(field, "+-");
    if (accept(field, "i"))
        return accept_word(field, "nf") && (!accept(field, "i") || accept_word(field, "nity"));
    if (accept(field, "n"))
        return accept_word(field, "an");
    int digits = accept(field, "0"), base = digits && accept(field, "x") ? 16 : 10;
    digits += accept_digits(field, base, &unused);
    if (accept(field, "."))
        digits += accept_digits(field, base, &unused);
    if (digits && accept(field, base == 16 ? "p" : "e")) {
        accept(field, "+-");
        accept_digits(field, 10, &unused);
    }
    return digits;
}

static int scan_real(struct field *field, void *target, int size)
{
    char text[LONGEST_REAL + 1];
    field->copy = text;
    field->room = field->room < LONGEST_REAL ? field->room : LONGEST_REAL;
    if (!accept_real(field))
        return 0;
    *field->copy = 0;
    if (target && size == LONG_LONG)
        *(long double *)target = strtold(text, NULL);
    else if (target && size)
        *(double *)target = strtod(text, NULL);
    else if (target)
        *(float *)target = strtof(text, NULL);
    return 1;
}

/* The set runs from `first` to before `end`. */
static int is_in_set(const unsigned char *first, const unsigned char *end, int c)
{
    for (const unsigned char *at = first; at < end; at++) {
        int is_range = *at == '-' && at > first && at + 1 < end && at[-1] <= at[1];
        if (is_range ? at[-1] <= c && c <= at[1] : *at == c)
            return 1;
    }
    return 0;
}

/* For %c, %s and %[. Leaves `*format` at the conversion's last character. */
static int scan_text(struct field *field, const char **format, char *target)
{
    int kind = **format, start = field->in->taken, wanted = kind != '[' || (*format)[1] != '^';
    const char *first = *format + 1 + !wanted, *end = kind == '[' && *first ? strchr(first + 1, ']') : NULL;
    if (kind == '[' && !(*format = end))
        return 0;
    field->copy = target;
    for (int c; (c = next(field)) != EOF; take(field))
        if (kind == 's' ? isspace(c) : kind == '[' && is_in_set((void *)first, (void *)end, c) != wanted)
            break;
    if (field->in->taken == start)
        return 0;
    if (target && kind != 'c')
        *field->copy = 0;
    return 1;
}

/* In bytes, or 0 if the conversion has no length modifier. */
static int read_size(const char **format)
{
    int c = **format;
    if (!c || !strchr("hlztjqL", c))
        return 0;
    int twice = (c == 'h' || c == 'l') && (*format)[1] == c;
    *format += 1 + twice;
    return c == 'h' ? 2 - twice : twice || strchr("jqL", c) ? LONG_LONG : sizeof(long);
}

static void skip_input_spaces(struct source *in)
{
    while (isspace(peek(in)))
        advance(in);
}

int __scan(struct source *in, const char *format, va_list arguments)
{
    int assigned = 0;
    for (; *format; format++) {
        if (isspace(*format)) {
            skip_input_spaces(in);
            continue;
        }
        if (*format != '%' || *++format == '%') {
            if (*format == '%')
                skip_input_spaces(in);
            if (peek(in) != (unsigned char)*format)
                return assigned || peek(in) != EOF ? assigned : EOF;
            advance(in);
            continue;
        }
        int assigns = *format != '*';
        struct field field = {in, 0, NULL};
        for (format += !assigns; isdigit(*format); format++)
            field.room = 10 * field.room + *format - '0';
        int size = read_size(&format), kind = tolower(*format), matched;
        if (!kind || !strchr("diuoxpaefgcs[n", kind))
            break;
        void *target = assigns ? va_arg(arguments, void *) : NULL;
        if (kind == 'n') {
            store(target, size, in->taken);
            continue;
        }
        if (kind != 'c' && kind != '[')
            skip_input_spaces(in);
        if (peek(in) == EOF)
            return assigned ? assigned : EOF;
        field.room = field.room ? field.room : kind == 'c' ? 1 : -1;
        if (strchr("cs[", *format))
            matched = scan_text(&field, &format, target);
        else if (strchr("aefg", kind))
            matched = scan_real(&field, target, size);
        else
            matched = scan_integer(&field, base_of(kind), target, size);
        if (!matched)
            break;
        assigned += assigns;
    }
    return assigned;
}

int vsscanf(const char *text, const char *format, va_list arguments)
{
    struct source in = {text, 0, NOTHING};
    return __scan(&in, format, arguments);
}

int sscanf(const char *text, const char *format, ...) { FORWARD(vsscanf(text, format, arguments)); }
