/* Unbuffered output. Every stream is the console. */
#include <stdio.h>

extern volatile char __wcc_console;

int putchar(int c)
{
    __wcc_console = c;
    return (unsigned char)c;
}

int fputc(int c, FILE *stream) { return putchar(c); }
int putc(int c, FILE *stream) { return putchar(c); }
int fflush(FILE *stream) { return 0; }

int fputs(const char *text, FILE *stream)
{
    for (; *text; text++)
        putchar(*text);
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
        putchar(((const char *)data)[i]);
    return size ? count : 0;
}
