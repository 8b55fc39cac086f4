/* Unbuffered output. `__WCC_WRITE` is the program's `write`; without one, every stream is the console. */
#include <stdio.h>

#include "field.h"

#ifdef __WCC_WRITE
int __WCC_WRITE(int, const void *, size_t);

int fputc(int c, FILE *stream)
{
    unsigned char byte = c;
    __WCC_WRITE((int)stream, &byte, 1);
    return byte;
}

int putchar(int c) { return fputc(c, stdout); }
#else
extern volatile char __wcc_console;

int putchar(int c)
{
    __wcc_console = c;
    return (unsigned char)c;
}

int fputc(int c, FILE *stream) { return putchar(c); }
#endif

int putc(int c, FILE *stream) { return PUT(c, stream); }
int fflush(FILE *stream) { return 0; }
int setvbuf(FILE *stream, char *buffer, int mode, size_t size) { return 0; }
void setbuf(FILE *stream, char *buffer) {}

int fputs(const char *text, FILE *stream)
{
    for (; *text; text++)
        PUT(*text, stream);
    return 0;
}

int puts(const char *text)
{
    fputs(text, stdout);
    return putchar('\n');
}

size_t fwrite(const void *data, size_t size, size_t count, FILE *stream)
{
    for (size_t i = 0; i < size * count; i++)
        PUT(((const char *)data)[i], stream);
    return size ? count : 0;
}
