#include "check.h"
#include <stddef.h>
#include <string.h>

struct point { int x, y; };
struct shape { char name[4]; struct point corners[2]; union { int tag; unsigned char bytes[4]; }; };
struct bits { unsigned a : 3; unsigned : 2; signed b : 9; unsigned char c; };
struct flexible { int count; const char *items[]; };
union either { float real; const char *text; long long wide; };

#define OBJECTS(storage) \
    storage struct shape elided[] = {"ab", 1, 2, 3, 4, 5, "abcd", {{6}}}; \
    storage struct shape designated = {.corners[1].x = 7, 8, 9, .name = {"z"}, .corners[0] = {.y = 2}}; \
    storage struct shape replaced = {.corners = {{1, 2}, {3, 4}}, .corners[0] = {5}, .tag = -1, .bytes[1] = 6}; \
    storage int sparse[] = {[4] = 1, 2, [1] = 3, [4] = 4}, braced = {5}; \
    storage short ranges[3][4] = {[0 ... 1] = {[1 ... 2] = 7, 8}, [1][2] = 9}; \
    storage struct bits bits = {9, -3, 200}; \
    storage char exact[3] = "abc", lines[][3] = {"a", {'b', 'c'}}; \
    storage wchar_t wide[] = L"a\x1234"; \
    CHECK(sizeof elided == 2 * sizeof *elided && elided[0].corners[1].y == 4 && elided[0].tag == 5); \
    CHECK(elided[1].name[3] == 'd' && elided[1].corners[0].x == 6 && elided[1].corners[1].y == 0); \
    CHECK(designated.corners[1].y == 8 && designated.tag == 9 && designated.corners[0].y == 2); \
    CHECK(replaced.corners[0].x == 5 && !replaced.corners[0].y && replaced.corners[1].y == 4 && replaced.tag == 0x600); \
    CHECK(sizeof sparse == 24 && sparse[4] == 4 && sparse[5] == 2 && sparse[1] == 3 && braced == 5); \
    CHECK(ranges[0][1] == 7 && ranges[0][2] == 7 && ranges[1][2] == 9 && ranges[0][3] == 8 && !ranges[2][1]); \
    CHECK(bits.a == 1 && bits.b == -3 && bits.c == 200 && exact[2] == 'c' && lines[1][1] == 'c'); \
    CHECK(sizeof wide == 12 && wide[1] == 0x1234); \
    return 0;

static int statics(void) { OBJECTS(static) }
static int locals(void) { OBJECTS(auto) }

extern int table[];
static int tentative, tentative, tentative = 3;
const int limit = 4;
int twice = 2 * limit, table[5], *inside = &table[1] + 2, *last = &table[5] - 1;
struct shape shape, *self = &shape;
int *member = &shape.corners[1].y, distance = &table[4] - table;
long as_number = (long)&table + 4;
char letter = "xyz"[1], offset[(size_t) & ((struct point *)0)->y];
struct point *literal = &(struct point){1, 2}, copied = (struct point){3, 4};
struct flexible flexible = {2, {"first", "second"}};
union either unions[] = {{1.5f}, {.text = "text"}, {.wide = -1}};
int (*functions[])(void) = {statics, &locals, 0};
double reals[] = {1 / 3.0, -0.0, 1e308 * 10, (float)0.1};

static int addresses(void)
{
    static void *own = &own;
    CHECK(tentative == 3 && twice == 8 && inside == table + 3 && last == table + 4 && own == &own);
    CHECK(member == &self->corners[1].y && distance == 4 && as_number == (long)(table + 1));
    CHECK(letter == 'y' && sizeof offset == offsetof(struct point, y) && literal->y == 2 && copied.x == 3);
    CHECK(!strcmp(flexible.items[1], "second") && sizeof flexible == 4);
    CHECK(unions[0].real == 1.5 && unions[1].text[1] == 'e' && unions[2].wide == -1);
    CHECK(functions[1] == locals && !functions[2] && 1 / reals[1] < 0 && reals[2] > 1e308 && reals[3] == 0.1f);
    return 0;
}

static struct shape make(int x) { return (struct shape){"mk", {{x}}}; }

static int at_run_time(void)
{
    int calls = 0, once[4] = {[0 ... 3] = ++calls}, sum = 0;
    struct point p = {1, 2}, pair[2] = {p, 3};
    CHECK(calls == 1 && once[0] == 1 && once[3] == 1 && pair[0].y == 2 && pair[1].x == 3 && !pair[1].y);
    p = (struct point){p.y, p.x};
    CHECK(p.x == 2 && p.y == 1 && make(4).corners[0].x == 4 && make(0).name[1] == 'k');
    for (int i = 0; i < 3; i++) {
        int *fresh = (int[2]){i};
        sum += fresh[0] + fresh[1]++;
    }
    CHECK(sum == 3 && ++(int){4} == 5 && sizeof(char[]){1, 2, 3} == 3);
    return 0;
}

int main(void)
{
    RUN(statics);
    RUN(locals);
    RUN(addresses);
    RUN(at_run_time);
}
