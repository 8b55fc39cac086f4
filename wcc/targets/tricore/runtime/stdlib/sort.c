/* qsort is a heapsort: n log n at worst, in place and without recursion. */
#include <stdlib.h>

typedef int comparison(const void *, const void *);

static void swap(char *a, char *b, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        char kept = a[i];
        a[i] = b[i];
        b[i] = kept;
    }
}

static void sift_down(char *heap, size_t parent, size_t count, size_t size, comparison *compare)
{
    while (parent < count / 2) {
        size_t child = 2 * parent + 1;
        if (child + 1 < count && compare(heap + child * size, heap + (child + 1) * size) < 0)
            child++;
        if (compare(heap + parent * size, heap + child * size) >= 0)
            return;
        swap(heap + parent * size, heap + child * size, size);
        parent = child;
    }
}

void qsort(void *array, size_t count, size_t size, comparison *compare)
{
    char *heap = array;
    for (size_t parent = count / 2; parent > 0; parent--)
        sift_down(heap, parent - 1, count, size, compare);
    for (; count > 1; count--) {
        swap(heap, heap + (count - 1) * size, size);
        sift_down(heap, 0, count - 1, size, compare);
    }
}

void *bsearch(const void *key, const void *array, size_t count, size_t size, comparison *compare)
{
    char *first = (char *)array;
    for (; count; count /= 2) {
        char *middle = first + count / 2 * size;
        int order = compare(key, middle);
        if (order == 0)
            return middle;
        if (order > 0) {
            first = middle + size;
            count--;
        }
    }
    return NULL;
}
