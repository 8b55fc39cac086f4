/* Writing one converted value, padded to its width. */
#pragma once
#include <stdarg.h>
#include <stdio.h>

#ifdef __WCC_WRITE
#define PUT(c, stream) fputc(c, stream)
#else
#define PUT(c, stream) putchar(c) /* which the program may replace */
#endif

struct output {
    FILE *stream; /* null for a buffer */
    char *buffer;
    size_t capacity; /* of the buffer; what does not fit is only counted */
    size_t length;
};

/* In the order of their characters "-+ #0". */
enum { LEFT = 1, PLUS = 2, SPACE = 4, ALTERNATE = 8, ZEROS = 16 };

struct field {
    int flags, width;
    int precision;   /* negative if absent */
    char conversion; /* in lower case */
    char upper_case;
};

static inline const char *sign_prefix(const struct field *field, int negative)
{
    return negative ? "-" : field->flags & PLUS ? "+" : field->flags & SPACE ? " " : "";
}

void __put(struct output *, char);
void __put_repeated(struct output *, char, int count);
void __put_text(struct output *, const struct field *, const char *text, int length);
int __begin_field(struct output *, const struct field *, const char *sign, const char *radix, int length);
char *__to_digits(char *end, unsigned long long value, unsigned base);

void __put_real(struct output *, struct field *, long double);
void __format(struct output *, const char *format, va_list);
