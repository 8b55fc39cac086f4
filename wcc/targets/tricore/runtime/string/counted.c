/* The string routines whose time is bounded by a size argument. */
#include <string.h>

size_t strnlen(const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (!text[i])
            return i;
    return size;
}

char *strncpy(char *to, const char *from, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        char c = *from;
        to[i] = c;
        from += c != 0;
    }
    return to;
}

int strncmp(const char *a, const char *b, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (a[i] != b[i] || !a[i])
            return (unsigned char)a[i] - (unsigned char)b[i];
    return 0;
}
