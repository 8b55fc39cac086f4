/* What formatted input reads from. */
#pragma once
#include "forward.h"

#define NOTHING (-2)

struct source {
    const char *text; /* null for standard input */
    int taken;        /* how many characters */
    int ahead;        /* the next one, EOF, or NOTHING if it has not been looked at */
};

int __scan(struct source *, const char *format, va_list);
