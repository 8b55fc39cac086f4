#ifndef _ERRNO_H
#define _ERRNO_H

extern int errno;
#define errno errno

/* The numbers are newlib's. */
#define EPERM 1
#define ENOENT 2
#define ESRCH 3
#define EINTR 4
#define EIO 5
#define EBADF 9
#define ECHILD 10
#define EAGAIN 11
#define ENOMEM 12
#define EACCES 13
#define EFAULT 14
#define EBUSY 16
#define EEXIST 17
#define ENODEV 19
#define EINVAL 22
#define ENOTTY 25
#define ENOSPC 28
#define EDOM 33
#define ERANGE 34
#define ENOSYS 88
#define ENOBUFS 105
#define ETIMEDOUT 116
#define ENOTSUP 134
#define EILSEQ 138
#define EOVERFLOW 139

#endif
