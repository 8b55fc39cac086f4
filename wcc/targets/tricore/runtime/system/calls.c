/* newlib's system calls, for a program that does not bring its own. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

ssize_t write(int file, const void *data, size_t size) { return fwrite(data, 1, size, (FILE *)file); }
ssize_t read(int file, void *data, size_t size) { return 0; }
ssize_t _write(int file, const void *data, size_t size) { return fwrite(data, 1, size, (FILE *)file); }
ssize_t _read(int file, void *data, size_t size) { return 0; }
_Noreturn void _exit(int status) { _Exit(status); }
