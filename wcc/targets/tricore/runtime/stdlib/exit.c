#include <stdlib.h>

#define MAX_HANDLERS 32

static void (*handlers[MAX_HANDLERS])(void);
static int handler_count;

int atexit(void (*handler)(void))
{
    if (handler_count == MAX_HANDLERS)
        return -1;
    handlers[handler_count++] = handler;
    return 0;
}

_Noreturn void exit(int status)
{
    _Pragma("loopbound min 0 max 32")
    for (int left = MAX_HANDLERS; left > 0 && handler_count > 0; left--) {
        handlers[--handler_count]();
    }
    _Exit(status);
}
