/* What the macros in newlib's headers call, for objects of tricore-gcc. */
#include <assert.h>
#include <errno.h>

int *__errno(void) { return &errno; }

_Noreturn void __assert_func(const char *file, int line, const char *function, const char *condition)
{
    __assert_failed(condition);
}
