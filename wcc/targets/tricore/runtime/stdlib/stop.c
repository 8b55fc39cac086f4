/* Ending the program at once. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#define ABORT_STATUS 134 /* what a shell shows for SIGABRT */

extern volatile int __wcc_exit;

_Noreturn void _Exit(int status)
{
    __wcc_exit = status;
    for (;;) {
    }
}

_Noreturn void abort(void)
{
    _Exit(ABORT_STATUS);
}

_Noreturn void __assert_failed(const char *message)
{
    puts(message);
    abort();
}
