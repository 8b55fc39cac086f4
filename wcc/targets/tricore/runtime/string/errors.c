#include <errno.h>

int errno;

char *strerror(int error)
{
    switch (error) {
    case 0: return "No error";
    case ENOMEM: return "Out of memory";
    case EINVAL: return "Invalid argument";
    case EDOM: return "Argument out of domain";
    case ERANGE: return "Result out of range";
    case EILSEQ: return "Invalid byte sequence";
    default: return "Unknown error";
    }
}
