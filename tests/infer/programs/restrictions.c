/* A pragma is no statement, and a count outside the entry point is unknown. */
#define PRAGMA(text) _Pragma(#text)
volatile int rows = 5, never;
int cells;

static void fill(void)
{
    for (int r = 0; r < 5; r++) // bound: 5
        PRAGMA(loopbound min 0 max 5)
        for (int c = r; c < rows; c++) // bound: 5
            _Pragma("marker one-cell") cells++;
}

void _Pragma("entrypoint") paint(void)
{
    if (never)
#pragma marker skipped
        cells = 100;
    fill();
    _Pragma("flowrestriction 1*one-cell <= 15*paint")
}

int main(void)
{
    _Pragma("marker reset") paint();
    _Pragma("flowrestriction 1*fill <= 1*reset")
    return cells != 15;
}
