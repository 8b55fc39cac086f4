volatile int divisor = 3;
volatile float real = 6;
int samples[8] = {1, 2, 3, 4, 5, 6, 7, 8}, table[40];

int main(void)
{
    int total = 0;
    for (int round = 0; round < 30; round++)
        for (int i = 0; i < 40; i++)
            total += table[i] += samples[i & 7];
    return total / divisor + (int)(real / 2.0f);
}
