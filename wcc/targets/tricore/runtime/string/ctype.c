/* Character classes of the "C" locale. */
#include <ctype.h>

#define BETWEEN(c, first, last) ((unsigned)(c) - (first) <= (last) - (first))
#define CASE_BIT 0x20

int isdigit(int c) { return BETWEEN(c, '0', '9'); }
int islower(int c) { return BETWEEN(c, 'a', 'z'); }
int isupper(int c) { return BETWEEN(c, 'A', 'Z'); }
int isalpha(int c) { return islower(c | CASE_BIT); }
int isalnum(int c) { return isalpha(c) || isdigit(c); }
int isxdigit(int c) { return isdigit(c) || BETWEEN(c | CASE_BIT, 'a', 'f'); }
int isblank(int c) { return c == ' ' || c == '\t'; }
int isspace(int c) { return c == ' ' || BETWEEN(c, '\t', '\r'); }
int iscntrl(int c) { return BETWEEN(c, 0, 0x1F) || c == 0x7F; }
int isprint(int c) { return BETWEEN(c, ' ', '~'); }
int isgraph(int c) { return BETWEEN(c, '!', '~'); }
int ispunct(int c) { return isgraph(c) && !isalnum(c); }
int tolower(int c) { return isupper(c) ? c | CASE_BIT : c; }
int toupper(int c) { return islower(c) ? c & ~CASE_BIT : c; }
