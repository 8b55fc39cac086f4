#include <machine/intrinsics.h>
#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)
#define INTERRUPT_CONTROL 0xFE2C

volatile unsigned one = 1;
unsigned word = 0x1234;

int main(void)
{
    CHECK(__builtin_tricore_lrotate(0x80000001 * one, 4) == 0x18 && __builtin_tricore_rrotate(one, one) == 1u << 31);
    CHECK(__builtin_tricore_insert(0xFFFF * one, 0x15, 4, 4) == 0xFF5F);
    CHECK(__builtin_tricore_imask(5 * one, 8, 3) == 0x70000000500ULL);
    CHECK(__builtin_tricore_satb(-300 * (int)one) == -128 && __builtin_tricore_sath(40000 * one) == 32767);
    CHECK(__builtin_tricore_satbu(300 * one) == 255 && __builtin_tricore_sathu(7 * one) == 7);
    __builtin_tricore_ldmst(&word, 0x0900, 0x0F00);
    __builtin_tricore_ldmst(&word, 7, 0, 4);
    CHECK(__builtin_tricore_swapw(&word, 5) == 0x1937 && word == 5);
#ifdef __BUILTIN_TRICORE_CMPSWAPW
    CHECK(__builtin_tricore_cmpswapw(&word, 6, 4) == 5 && __builtin_tricore_cmpswapw(&word, 6, 5) == 5);
    CHECK(__builtin_tricore_swapmskw(&word, 0xF0, 0x30) == 6 && word == 0x36);
#endif
    __builtin_tricore_nop();
    _enable();
    unsigned enabled = _mfcr(INTERRUPT_CONTROL);
    _disable();
    CHECK(enabled != __MFCR(INTERRUPT_CONTROL));
    _restore(1);
    CHECK(enabled == __mfcr($icr));
    _mtcr(0xFE28, 0xD0001000);
    _isync();
    CHECK(__MFCR(0xFE28) == 0xD0001000);
    __MTCR(0xFE20 + 8, one << 3);
    _dsync();
    _svlcx();
    _rslcx();
    return _mfcr(0xFE28) != 8;
}
