#include <string.h>

void *memset(void *destination, int value, size_t size)
{
    unsigned char *to = destination;
    if ((size_t)to & 3) {
        for (size_t i = 0; i < size; i++)
            to[i] = value;
        return destination;
    }
    unsigned word = (value & 0xFF) * 0x01010101U;
    for (size_t i = 0; i < size >> 2; i++)
        ((unsigned *)to)[i] = word;
    if (size & 2)
        *(unsigned short *)(to + (size & ~3UL)) = word;
    if (size & 1)
        to[size - 1] = word;
    return destination;
}
