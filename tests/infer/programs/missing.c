/* Everything without a bound is reported at once, and a stale name is never guessed. */
volatile int depth = 3, busy;

static int count_nodes(int level) // error: recursi
{
    return level ? count_nodes(level - 1) + count_nodes(level - 1) + busy : 1;
}

int _Pragma("entrypoint") survey(int width)
{
    int total = 0;
    while (busy) // error: bound
        ;
    for (int i = 0; i < width; i++) // error: bound
        total += busy;
    _Pragma("flowrestriction 1*nodes <= 15*survey") // warning: count_nodes
    return total + count_nodes(depth);
}

int main(void) { return survey(2) != 8; }
