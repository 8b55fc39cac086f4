#ifndef _SYS_TYPES_H
#define _SYS_TYPES_H

#include <stddef.h>

/* Each has the size that it has in tricore-gcc's newlib. */
typedef int ssize_t, pid_t;
typedef long off_t, time_t, suseconds_t;
typedef unsigned long clock_t, useconds_t;
typedef unsigned mode_t;
typedef short dev_t;
typedef unsigned short ino_t, nlink_t, uid_t, gid_t;
typedef char *caddr_t;

#ifndef __STRICT_ANSI__
typedef unsigned char u_char;
typedef unsigned short u_short, ushort;
typedef unsigned u_int, uint;
typedef unsigned long u_long;
#endif

#endif
