#include "check.h"

volatile int three = 3;

static int trace(int n, int m, int matrix[n][m])
{
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += matrix[i][i];
    return sum + sizeof *matrix;
}

static int declared_first(int, int (*)[*]);
static int declared_first(int n, int (*rows)[n]) { return rows[1][0]; }

static int shapes(void)
{
    int n = three, m = 4;
    int matrix[n][m], cube[2][n][2], (*row)[m] = matrix;
    typedef char line[n++];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 4; j++)
            matrix[i][j] = 10 * i + j;
    m = 100;
    line a, b;
    CHECK(n == 4 && sizeof a == 3 && sizeof(line) == 3 && sizeof b == 3 && sizeof matrix == 48 && sizeof cube[1] == 24);
    CHECK(trace(3, 4, matrix) == 33 + 16 && declared_first(4, matrix) == 10);
    CHECK((*row++)[1] == 1 && (*row)[1] == 11 && (row += 1)[0][3] == 23 && row - matrix == 2 && *--row == matrix[1]);
    CHECK(&cube[1][2][1] - &cube[0][0][0] == 11 && (char *)(&matrix + 1) - (char *)matrix == 48);
    CHECK(sizeof(int[n++]) == 16 && n == 5 && ((int (*)[n - 3])matrix)[3][0] == 12);
    return 0;
}

/* Every way of leaving the scope must give the stack back. */
static int leaving(void)
{
    char *first = 0;
    int turn = 0;
    for (int i = 0; i < 9; i++) {
        char outer[three * 8];
        CHECK(!first || first == outer);
        first = outer;
        if (i % 3 == 0)
            continue;
        switch (i % 3) {
        case 1: {
            char inner[three];
            inner[0] = 1;
            if (inner[0])
                break;
        }
        }
    }
    first = 0;
again:;
    char repeated[three];
    CHECK(!first || first == repeated);
    first = repeated;
    if (++turn < 4)
        goto again;
    return 0;
}

static int aligned(void)
{
    _Alignas(64) char fixed[3] = {1, 2};
    _Alignas(32) char varying[three];
    char *taken = __builtin_alloca(three);
    taken[2] = 7;
    CHECK((unsigned long)fixed % 64 == 0 && (unsigned long)varying % 32 == 0 && fixed[1] == 2 && sizeof fixed == 3);
    CHECK(taken[2] == 7);
    return 0;
}

static int outliving(void)
{
    char *early, *late;
    {
        char brief[three * 16];
        brief[0] = 1;
        early = __builtin_alloca(8);
        early[0] = brief[0];
    }
    late = __builtin_alloca(96);
    __builtin_memset(late, 0, 96);
    CHECK(early[0] == 1);
    return 0;
}

static int effects_in_types(void)
{
    int row = 0, grid[4][three];
    __typeof__(grid[row++]) copy;
    CHECK(row == 1 && sizeof copy == sizeof grid[row++] && row == 2);
    return 0;
}

int main(void)
{
    RUN(outliving);
    RUN(effects_in_types);
    RUN(shapes);
    RUN(leaving);
    RUN(aligned);
}
