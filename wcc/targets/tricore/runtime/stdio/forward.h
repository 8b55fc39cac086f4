#pragma once
#include <stdarg.h>

/* The body of a variadic function that passes its `arguments` on in `call`. */
#define FORWARD(call)            \
    va_list arguments;           \
    va_start(arguments, format); \
    int result = call;           \
    va_end(arguments);           \
    return result
