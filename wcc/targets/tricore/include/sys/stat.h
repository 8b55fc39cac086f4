#ifndef _SYS_STAT_H
#define _SYS_STAT_H

#include <sys/types.h>

/* There are no files. This lets a program's stubs for newlib compile. */
struct stat {
    dev_t st_dev;
    ino_t st_ino;
    mode_t st_mode;
    nlink_t st_nlink;
    uid_t st_uid;
    gid_t st_gid;
    dev_t st_rdev;
    off_t st_size;
    time_t st_atime, st_mtime, st_ctime;
    long st_blksize, st_blocks;
};

#define S_IFMT 0170000
#define S_IFCHR 0020000
#define S_IFDIR 0040000
#define S_IFREG 0100000

#endif
