#include "tables.h"

enum { BTV = 0xFE24 };

extern const char __wcc_trap_vectors[];

/* A trap without a handler halts. */
void (*volatile __wcc_trap_handlers[MAX_TRAPS])(int);

/* HighTec's start-up code calls this. The interrupt table is set by the first handler that is installed. */
void _init_vectab(void) { USE_TABLE(BTV, __wcc_trap_vectors); }

int _install_trap_handler(int trap_class, void (*handler)(int))
{
    if (trap_class < 0 || trap_class >= MAX_TRAPS)
        return 0;
    __wcc_trap_handlers[trap_class] = handler;
    _init_vectab();
    return 1;
}
