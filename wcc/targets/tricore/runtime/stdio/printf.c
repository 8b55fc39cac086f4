#include <stdio.h>

#include "field.h"
#include "forward.h"

int vfprintf(FILE *stream, const char *format, va_list arguments)
{
    struct output out = {stream, NULL, 0, 0};
    __format(&out, format, arguments);
    return out.length;
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments)
{
    struct output out = {NULL, buffer, size, 0};
    __format(&out, format, arguments);
    if (size)
        buffer[out.length < size ? out.length : size - 1] = 0;
    return out.length;
}

int vprintf(const char *format, va_list arguments)
{
    return vfprintf(stdout, format, arguments);
}

int vsprintf(char *buffer, const char *format, va_list arguments)
{
    return vsnprintf(buffer, (size_t)-1, format, arguments);
}

int printf(const char *format, ...) { FORWARD(vfprintf(stdout, format, arguments)); }
int fprintf(FILE *stream, const char *format, ...) { FORWARD(vfprintf(stream, format, arguments)); }
int sprintf(char *buffer, const char *format, ...) { FORWARD(vsprintf(buffer, format, arguments)); }

int snprintf(char *buffer, size_t size, const char *format, ...)
{
    FORWARD(vsnprintf(buffer, size, format, arguments));
}

/* newlib's forms without floating point. */
int iprintf(const char *format, ...) { FORWARD(vfprintf(stdout, format, arguments)); }
int siprintf(char *buffer, const char *format, ...) { FORWARD(vsprintf(buffer, format, arguments)); }

int sniprintf(char *buffer, size_t size, const char *format, ...)
{
    FORWARD(vsnprintf(buffer, size, format, arguments));
}
