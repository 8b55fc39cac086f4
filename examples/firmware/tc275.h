/* The few registers of a TC275 that this firmware uses. */
#ifndef TC275_H
#define TC275_H

#define TICK_PRIORITY 2

#define REGISTER(address) (*(volatile unsigned *)(address))

#define CPU_WATCHDOG 0xF0036100u
#define SAFETY_WATCHDOG 0xF00360F0u

#define TIMER_COUNT REGISTER(0xF0000010u)
#define TIMER_COMPARE REGISTER(0xF0000030u)
#define TIMER_COMPARED_BITS REGISTER(0xF0000038u)
#define TIMER_ENABLE REGISTER(0xF000003Cu)
#define TIMER_ACKNOWLEDGE REGISTER(0xF0000040u)
#define TIMER_REQUEST REGISTER(0xF0038490u)

#define PORT13_MODIFY REGISTER(0xF003B304u)
#define PORT13_MODE REGISTER(0xF003B310u)

/* Registers of the core */
#define PCON0 0x920C
#define BIV 0xFE20
#define BTV 0xFE24
#define ISP 0xFE28

#endif
