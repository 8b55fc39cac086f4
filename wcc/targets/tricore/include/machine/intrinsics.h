/* The core's system instructions, under the names that HighTec's compiler gives them. */
#ifndef __INTRINSICS_H__
#define __INTRINSICS_H__

#define __STRINGIFY(x) #x

#define __WCC_INTRINSIC static __inline__ __attribute__((__always_inline__))
#define __WCC_BARRIER(name, instruction) \
    __WCC_INTRINSIC void name(void) { __asm__ __volatile__(instruction ::: "memory"); }

__WCC_BARRIER(_debug, "debug")
__WCC_BARRIER(_disable, "disable")
__WCC_BARRIER(_dsync, "dsync")
__WCC_BARRIER(_enable, "enable")
__WCC_BARRIER(_isync, "isync")
__WCC_BARRIER(_nop, "nop")
__WCC_BARRIER(_rstv, "rstv")
__WCC_BARRIER(_svlcx, "svlcx")

__WCC_INTRINSIC void _rslcx(void)
{
    __asm__ __volatile__("rslcx" ::: "e0", "e2", "e4", "e6", "a2", "a3", "a4", "a5", "a6", "a7", "memory");
}

/* These need constants. The functions take those of C, and the macros also those of the assembler: $psw. */
__WCC_INTRINSIC void _bisr(const unsigned __level) { __asm__ __volatile__("bisr %0" :: "i"(__level) : "memory"); }
__WCC_INTRINSIC void _syscall(const unsigned __n) { __asm__ __volatile__("syscall %0" :: "i"(__n) : "memory"); }

__WCC_INTRINSIC unsigned _mfcr(const unsigned __address)
{
    unsigned __value;
    __asm__ __volatile__("mfcr %0, LO:%1" : "=d"(__value) : "i"(__address) : "memory");
    return __value;
}

__WCC_INTRINSIC void _mtcr(const unsigned __address, const unsigned __value)
{
    __asm__ __volatile__("mtcr LO:%0, %1" :: "i"(__address), "d"(__value) : "memory");
}

__WCC_INTRINSIC void _restore(const int __were_enabled)
{
#if __TRICORE_CORE__ == 0x13 || __TRICORE_CORE__ == 0x131
    if (__were_enabled)
        _enable();
    else
        _disable();
#else
    __asm__ __volatile__("restore %0" :: "d"(__were_enabled) : "memory");
#endif
}

#define __tric_bisr(level) __asm__ __volatile__("bisr " __STRINGIFY(level) ::: "memory")
#define __tric_syscall(number) __asm__ __volatile__("syscall " __STRINGIFY(number) ::: "memory")
#define __tric_mfcr(address) __extension__({ \
    unsigned __value; \
    __asm__ __volatile__("mfcr %0, LO:" __STRINGIFY(address) : "=d"(__value) :: "memory"); \
    __value; })
#define __tric_mtcr(address, value) do { \
    unsigned __written = (unsigned)(value); \
    __asm__ __volatile__("mtcr LO:" __STRINGIFY(address) ", %0" :: "d"(__written) : "memory"); \
    } while (0)

#define __bisr(level) __tric_bisr(level)
#define __BISR(level) __tric_bisr(level)
#define __syscall(number) __tric_syscall(number)
#define __SYSCALL(number) __tric_syscall(number)
#define __mfcr(address) __tric_mfcr(address)
#define __MFCR(address) __tric_mfcr(address)
#define __mtcr(address, value) __tric_mtcr(address, value)
#define __MTCR(address, value) __tric_mtcr(address, value)

#define __ABS(value) __builtin_abs(value)
#define __CLZ(value) __builtin_clz(value)
#define __CTZ(value) __builtin_ctz(value)

#undef __WCC_BARRIER
#undef __WCC_INTRINSIC

#endif
