#include "tables.h"

enum { BIV = 0xFE20 };

extern const char __wcc_interrupt_vectors[];

/* Each vector reads its own row. */
volatile struct {
    void (*handler)(int);
    int argument;
} __wcc_interrupt_handlers[MAX_INTRS];

int _install_int_handler(int priority, void (*handler)(int), int argument)
{
    if (priority < 0 || priority >= MAX_INTRS)
        return 0;
    __wcc_interrupt_handlers[priority].argument = argument;
    __wcc_interrupt_handlers[priority].handler = handler;
    USE_TABLE(BIV, __wcc_interrupt_vectors);
    return 1;
}
