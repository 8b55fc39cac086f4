/* A linear congruential generator with the constants of Knuth's MMIX. Only its best bits are returned. */
static unsigned long long state = 1;

void srand(unsigned seed)
{
    state = seed;
}

int rand(void)
{
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    return (int)(state >> 33);
}
