/* No pragma at all: totals, instances, recursion, a call table and exclusive branches. */
volatile int sensor = 1;
int sum;

static void add(int count)
{
    while (count--) // bound: 30
        sum += sensor;
}

static int leaves(int height) { return height ? leaves(height - 1) + leaves(height - 1) : sensor; }
static void little(void) { add(2); }
static void much(void) { add(30); }
static void (*const actions[])(void) = {little, much};

void _Pragma("entrypoint") control(int mode)
{
    for (int i = 0; i < 9; i++) // bound: 9
        add(i);
    if (mode > 3)
        sum += leaves(4);
    if (mode < 2)
        add(25);
    actions[mode & 1]();
}

int main(void)
{
    control(5);
    control(0);
    return sum != 145;
}
