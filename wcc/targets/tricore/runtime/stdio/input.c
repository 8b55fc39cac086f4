/* Unbuffered input. `__WCC_READ` is the program's `read`; without one, the input is empty. */
#include <stdio.h>

#include "source.h"

static int pushed_back = EOF;

int getchar(void)
{
    int c = pushed_back;
    pushed_back = EOF;
#ifdef __WCC_READ
    extern int __WCC_READ(int, void *, size_t);
    unsigned char byte;
    if (c == EOF && __WCC_READ(0, &byte, 1) == 1)
        c = byte;
#endif
    return c;
}

int fgetc(FILE *stream) { return getchar(); }
int getc(FILE *stream) { return getchar(); }

int ungetc(int c, FILE *stream)
{
    return c == EOF || pushed_back != EOF ? EOF : (pushed_back = (unsigned char)c);
}

char *fgets(char *line, int size, FILE *stream)
{
    int length = 0;
    for (int c = 0; length < size - 1 && c != '\n' && (c = getchar()) != EOF;)
        line[length++] = c;
    if (!length && size != 1)
        return NULL;
    line[length] = 0;
    return line;
}

int vscanf(const char *format, va_list arguments)
{
    struct source in = {NULL, 0, NOTHING};
    int count = __scan(&in, format, arguments);
    if (in.ahead != NOTHING)
        ungetc(in.ahead, stdin);
    return count;
}

int vfscanf(FILE *stream, const char *format, va_list arguments) { return vscanf(format, arguments); }
int scanf(const char *format, ...) { FORWARD(vscanf(format, arguments)); }
int fscanf(FILE *stream, const char *format, ...) { FORWARD(vscanf(format, arguments)); }
