/* What the linker and the board give the library, on 32-bit x86 Linux without its C library. */
#include <stdlib.h>

enum { SYSTEM_EXIT = 1, SYSTEM_WRITE = 4 };

__asm__(".pushsection .bss; .globl __heap_start, __heap_end;"
        "__heap_start: .skip 32768; __heap_end: .popsection");

static char console[4096];
static int used;

static void system_call(int number, long first, const void *second, long third)
{
    __asm__ volatile("int $0x80" : "+a"(number) : "b"(first), "c"(second), "d"(third) : "memory");
}

static void flush(void)
{
    system_call(SYSTEM_WRITE, 1, console, used);
    used = 0;
}

volatile char *next_console_byte(void)
{
    if (used == sizeof console)
        flush();
    return &console[used++];
}

/* The status is not stored yet when this is called, so the drivers report through their output. */
volatile int *exit_port(void)
{
    flush();
    system_call(SYSTEM_EXIT, 0, NULL, 0);
    return NULL;
}

int main(void);

__attribute__((force_align_arg_pointer)) void _start(void)
{
    exit(main());
}
