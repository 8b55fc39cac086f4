#ifndef _SETJMP_H
#define _SETJMP_H

/* As large as newlib's, so that objects of tricore-gcc can share one. */
typedef struct { unsigned long __words[17]; } jmp_buf[1];

int setjmp(jmp_buf);
_Noreturn void longjmp(jmp_buf, int);
#define setjmp setjmp

#endif
