/* Jumps out of two loops, a last pass that does not complete, and two step sizes. */
volatile int target = 14, stride;

int _Pragma("entrypoint") scan(void)
{
    int score = 0;
    for (int y = 0; y < 6; y++) // bound: 6
        for (int x = 0; x < 4; x++) { // bound: 4
            if (target < 0)
                return -1;
            if (4 * y + x == target)
                goto hit;
            if (x & 1)
                continue;
            score++;
        }
hit:
    _Pragma("loopbound min 0 max 7")
    for (;;) { // bound: 7
        if (score == target)
            break;
        score++;
    }
    for (int at = 0; at < 21; at += stride ? 3 : 1) // bound: 21
        score++;
    return score;
}

int main(void)
{
    int slow = scan();
    stride = 1;
    return slow != 35 || scan() != 21;
}
