#include <ctype.h>
#include <string.h>
#include <strings.h>

static int difference(char a, char b)
{
    return tolower((unsigned char)a) - tolower((unsigned char)b);
}

int strncasecmp(const char *a, const char *b, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (difference(a[i], b[i]) || !a[i])
            return difference(a[i], b[i]);
    return 0;
}

int strcasecmp(const char *a, const char *b) { return strncasecmp(a, b, (size_t)-1); }
void bzero(void *data, size_t size) { memset(data, 0, size); }
