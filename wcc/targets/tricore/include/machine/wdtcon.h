/* The watchdog's ENDINIT bit, which guards the registers that set the chip up. */
#ifndef __wdtcon_h
#define __wdtcon_h

void unlock_wdtcon(void);
void lock_wdtcon(void);

/* AURIX has a second watchdog, for the registers that all its cores share. */
void unlock_safety_wdtcon(void);
void lock_safety_wdtcon(void);

#endif
