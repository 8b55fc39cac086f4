#include <string.h>

void *memmove(void *destination, const void *source, size_t size)
{
    unsigned char *to = destination;
    const unsigned char *from = source;
    if ((size_t)to <= (size_t)from) {
        for (size_t i = 0; i < size; i++)
            to[i] = from[i];
    } else {
        for (size_t i = 0; i < size; i++)
            to[size - 1 - i] = from[size - 1 - i];
    }
    return destination;
}

int memcmp(const void *left, const void *right, size_t size)
{
    const unsigned char *a = left, *b = right;
    for (size_t i = 0; i < size; i++)
        if (a[i] != b[i])
            return a[i] - b[i];
    return 0;
}

void *memchr(const void *memory, int wanted, size_t size)
{
    unsigned char *bytes = (unsigned char *)memory;
    for (size_t i = 0; i < size; i++)
        if (bytes[i] == (unsigned char)wanted)
            return bytes + i;
    return NULL;
}
