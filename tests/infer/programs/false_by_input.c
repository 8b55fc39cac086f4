/* No proof can refute the pragma, but a run does, and the result is right all the same. */
volatile int queued = 11;
int served;

void _Pragma("entrypoint") drain(void)
{
    _Pragma("loopbound min 3 max 3") // violated
    for (int left = queued; left > 0; left--)
        served += left;
}

int main(void) { drain(); return served != 66; }
