/* A jmp_buf holds, from offset 0: where setjmp returns to, the caller's PCXI, a10 to a15, and d8 to d15. */
#include <setjmp.h>

#if __TRICORE_CORE__ >= 0x161
#define IS_UPPER "20" /* the bit of PCXI that tells an upper context from a lower one */
#else
#define IS_UPPER "22"
#endif

__attribute__((naked)) int setjmp(jmp_buf saved)
{
    __asm__ volatile(
        /* The call has put the caller's PCXI and a11 into the context save area that PCXI now names. */
        "dsync\n"
        "mfcr %d0, $pcxi\n"
        "extr.u %d1, %d0, 16, 4\n"
        "sh %d1, %d1, 28\n"
        "insert %d1, %d1, %d0, 6, 16\n"
        "mov.a %a2, %d1\n"
        "ld.w %d0, [%a2]0\n"
        "ld.w %d1, [%a2]12\n"
        "st.a [%a4]0, %a11\n"
        "st.w [%a4]4, %d0\n"
        "st.a [%a4]8, %a10\n"
        "st.w [%a4]12, %d1\n"
        "st.da [%a4]16, %a12\n"
        "st.da [%a4]24, %a14\n"
        "st.d [%a4]32, %e8\n"
        "st.d [%a4]40, %e10\n"
        "st.d [%a4]48, %e12\n"
        "st.d [%a4]56, %e14\n"
        "mov %d2, 0\n"
        "ret");
}

/* Frees the contexts in between by returning from each, to its own start. That needs no privilege, and keeps
   the call depth counter right. */
__attribute__((naked)) _Noreturn void longjmp(jmp_buf saved, int value)
{
    __asm__ volatile(
        "1: mfcr %d0, $pcxi\n"
        "ld.w %d1, [%a4]4\n"
        "xor %d1, %d1, %d0\n"
        "sh %d1, %d1, 12\n"
        "jz %d1, 3f\n"
        "jz.t %d0, " IS_UPPER ", 2f\n"
        "movh.a %a11, hi:longjmp\n"
        "lea %a11, [%a11]lo:longjmp\n"
        "ret\n"
        "2: mov %d15, %d4\n"
        "mov.aa %a15, %a4\n"
        "rslcx\n"
        "mov %d4, %d15\n"
        "mov.aa %a4, %a15\n"
        "j 1b\n"
        "3: max.u %d2, %d4, 1\n"
        "ld.a %a2, [%a4]0\n"
        "ld.da %a10, [%a4]8\n"
        "ld.da %a12, [%a4]16\n"
        "ld.da %a14, [%a4]24\n"
        "ld.d %e8, [%a4]32\n"
        "ld.d %e10, [%a4]40\n"
        "ld.d %e12, [%a4]48\n"
        "ld.d %e14, [%a4]56\n"
        "ji %a2");
}
