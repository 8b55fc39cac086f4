/* Every loop in the memory routines counts to a plain function of the size. They carry no pragma, so that
   analysis bounds them anew at each call. */
#include <string.h>

void *memcpy(void *destination, const void *source, size_t size)
{
    unsigned char *to = destination;
    const unsigned char *from = source;
    if (((size_t)to | (size_t)from) & 3) {
        for (size_t i = 0; i < size; i++)
            to[i] = from[i];
        return destination;
    }
    for (size_t i = 0; i < size >> 2; i++)
        ((unsigned *)to)[i] = ((const unsigned *)from)[i];
    if (size & 2)
        *(unsigned short *)(to + (size & ~3UL)) = *(const unsigned short *)(from + (size & ~3UL));
    if (size & 1)
        to[size - 1] = from[size - 1];
    return destination;
}
