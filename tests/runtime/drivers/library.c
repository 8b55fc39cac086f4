/* Strings, character classes, sorting, the heap and exit. */
#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "driver.h"

#ifndef ROUNDS
#define ROUNDS 100
#endif

static int sign(int x) { return (x > 0) - (x < 0); }
static int offset(const void *found, const void *start) { return found ? (char *)found - (char *)start : -1; }
static int compare(const void *a, const void *b) { return *(const short *)a - *(const short *)b; }
static void first_handler(void) { puts("registered first"); }
static void second_handler(void) { puts("registered second"); }

static void random_text(char *text, unsigned limit)
{
    unsigned length = random_below(limit);
    for (unsigned i = 0; i < length; i++)
        text[i] = "ab,\xE9"[random_below(4)];
    text[length] = 0;
}

static void strings(void)
{
    char a[32] = "", b[8] = "", copy[16];
    random_text(a, 12);
    random_text(b, 4);
    unsigned size = random_below(8);
    printf("%d %d %d", sign(strcmp(a, b)), sign(strncmp(a, b, size)), sign(memcmp(a, b, size)));
    printf(" %d %d %d", offset(strchr(a, *b), a), offset(strrchr(a, *b), a), offset(memchr(a, *b, size), a));
    printf(" %d %d %zu %zu", offset(strstr(a, b), a), offset(strpbrk(a, b), a), strspn(a, b), strcspn(a, b));
    strncpy(strcpy(copy, "xxxxxxxxxx"), b, size);
    fwrite(copy, 1, 10, stdout);
    fputs(strncat(strcat(a, b), b, size), stdout);
    for (char *token = strtok(a, b); token; token = strtok(NULL, b))
        printf(" <%s>", token);
    putchar('\n');
}

static void memory(void)
{
    _Alignas(4) char a[] = "abcdefghijklmnopqrstuvwx", b[] = "ABCDEFGHIJKLMNOPQRSTUVWX";
    unsigned to = random_below(5), from = random_below(5), size = random_below(20);
    memmove(b + to, b + from, size);
    memcpy(a + to, b + from, size);
    memset(b + from, 0x100 + '.', size);
    printf("%s %s\n", a, b);
}

static void sorting(void)
{
    short values[20], key = random_below(30);
    unsigned count = random_below(COUNT(values) + 1);
    for (unsigned i = 0; i < count; i++)
        values[i] = random_below(30);
    qsort(values, count, sizeof *values, compare);
    for (unsigned i = 0; i < count; i++)
        printf("%d ", values[i]);
    printf("%d\n", bsearch(&key, values, count, sizeof *values, compare) != NULL);
}

/* Blocks keep their contents, and what is freed merges again: the total far exceeds a small heap. */
static void heap(void)
{
    static unsigned char *blocks[16];
    static unsigned sizes[COUNT(blocks)];
    for (long round = 0; round < 4 * ROUNDS; round++) {
        unsigned i = random_below(COUNT(blocks)), size = 1 + random_below(300);
        if (random_below(2)) {
            blocks[i] = realloc(blocks[i], size);
            for (unsigned j = 0; j < size && j < sizes[i]; j++)
                assert(blocks[i][j] == i);
        } else {
            free(blocks[i]);
            blocks[i] = calloc(size, 1);
            assert(blocks[i][0] == 0 && blocks[i][size - 1] == 0);
        }
        assert((uintptr_t)blocks[i] % 8 == 0);
        memset(blocks[i], i, sizes[i] = size);
    }
    for (unsigned i = 0; i < COUNT(blocks); i++)
        free(blocks[i]);
    printf("%d %d %d\n", !malloc(SIZE_MAX), !calloc(0x10000, 0x10000), !malloc(30000));
}

int main(void)
{
    static int (*const classes[])(int) = {isalnum, isalpha, isblank, iscntrl, isdigit, isgraph,
                                          islower, isprint, ispunct, isspace, isupper, isxdigit};
    for (int c = EOF; c < 256; c++) {
        for (unsigned i = 0; i < COUNT(classes); i++)
            putchar(classes[i](c) ? '1' : '0');
        printf(" %d %d\n", tolower(c), toupper(c));
    }
    for (long round = 0; round < ROUNDS; round++) {
        strings();
        memory();
        sorting();
    }
    heap();
    printf("%d %d %d\n", abs(-3), div(-7, 2).quot, div(-7, 2).rem);
    printf("%lld %lld\n", lldiv(7, -2).quot, lldiv(7, -2).rem);
    srand(7);
    int first = rand(), second = rand();
    srand(7);
    printf("%d %d\n", rand() == first, first != second && first >= 0);
    atexit(first_handler);
    atexit(second_handler);
    exit(0);
}
