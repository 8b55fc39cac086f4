#include <stdio.h>

#include "field.h"

/* The body of a variadic function that passes its `arguments` on in `call`. */
#define FORWARD(call)            \
    va_list arguments;           \
    va_start(arguments, format); \
    int length = call;           \
    va_end(arguments);           \
    return length

int vprintf(const char *format, va_list arguments)
{
    struct output out = {1, NULL, 0, 0};
    __format(&out, format, arguments);
    return out.length;
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments)
{
    struct output out = {0, buffer, size, 0};
    __format(&out, format, arguments);
    if (size)
        buffer[out.length < size ? out.length : size - 1] = 0;
    return out.length;
}

int vfprintf(FILE *stream, const char *format, va_list arguments)
{
    return vprintf(format, arguments);
}

int vsprintf(char *buffer, const char *format, va_list arguments)
{
    return vsnprintf(buffer, (size_t)-1, format, arguments);
}

int printf(const char *format, ...) { FORWARD(vprintf(format, arguments)); }
int fprintf(FILE *stream, const char *format, ...) { FORWARD(vprintf(format, arguments)); }
int sprintf(char *buffer, const char *format, ...) { FORWARD(vsprintf(buffer, format, arguments)); }

int snprintf(char *buffer, size_t size, const char *format, ...)
{
    FORWARD(vsnprintf(buffer, size, format, arguments));
}
