/* First fit from a free list that is sorted by address, so that neighbours merge. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

extern char __heap_start[], __heap_end[];

/* The header of a block, and the unit of its size. */
struct block {
    size_t units; /* with this header */
    struct block *next_free;
};

#define UNIT sizeof(struct block)

static struct block *free_list;
static char initialised;

static void initialise(void)
{
    size_t start = ((size_t)__heap_start + UNIT - 1) & -UNIT;
    initialised = 1;
    if (start + UNIT <= (size_t)__heap_end) {
        free_list = (struct block *)start;
        free_list->units = ((size_t)__heap_end - start) / UNIT;
        free_list->next_free = NULL;
    }
}

void *malloc(size_t size)
{
    if (!initialised)
        initialise();
    size_t units = 1 + size / UNIT + (size % UNIT != 0);
    for (struct block **link = &free_list; *link; link = &(*link)->next_free) {
        struct block *block = *link;
        if (block->units < units)
            continue;
        block->units -= units;
        if (block->units == 0)
            *link = block->next_free;
        block += block->units;
        block->units = units;
        return block + 1;
    }
    errno = ENOMEM;
    return NULL;
}

static void link_or_merge(struct block *block, struct block *next)
{
    if (block + block->units == next) {
        block->units += next->units;
        next = next->next_free;
    }
    block->next_free = next;
}

void free(void *memory)
{
    if (!memory)
        return;
    struct block *block = (struct block *)memory - 1, *before = NULL, *after = free_list;
    for (; after && after < block; after = after->next_free)
        before = after;
    link_or_merge(block, after);
    if (before)
        link_or_merge(before, block);
    else
        free_list = block;
}

void *calloc(size_t count, size_t size)
{
    unsigned long long total = (unsigned long long)count * size;
    void *memory = malloc(total >> 32 ? (size_t)-1 : (size_t)total);
    return memory ? memset(memory, 0, (size_t)total) : NULL;
}

void *realloc(void *memory, size_t size)
{
    if (!memory)
        return malloc(size);
    size_t capacity = (((struct block *)memory - 1)->units - 1) * UNIT;
    if (size <= capacity)
        return memory;
    void *larger = malloc(size);
    if (larger) {
        memcpy(larger, memory, capacity);
        free(memory);
    }
    return larger;
}

char *strdup(const char *text)
{
    char *copy = malloc(strlen(text) + 1);
    return copy ? strcpy(copy, text) : NULL;
}
