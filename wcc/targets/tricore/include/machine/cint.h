/* Handlers that are installed at run time. Each returns 1 if its number is in range, and else 0. */
#ifndef __cint_h
#define __cint_h

#define MAX_TRAPS 8
#define MAX_INTRS 256

/* The handler is an ordinary function. It gets the argument, or the number that identifies the trap. */
int _install_int_handler(int __priority, void (*__handler)(int), int __argument);
int _install_trap_handler(int __trap_class, void (*__handler)(int));
void _init_vectab(void);

#define cinthandler _install_int_handler
#define ctraphandler _install_trap_handler
#define cintsetup _init_vectab
#define TrapInit _init_vectab

#endif
