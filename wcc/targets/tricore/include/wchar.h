#ifndef _WCHAR_H
#define _WCHAR_H

#include <stddef.h>
#include <stdint.h>

typedef unsigned wint_t;

#define WEOF 4294967295U

size_t wcslen(const wchar_t *);

#endif
