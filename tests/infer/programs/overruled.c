/* The stated limit counts words, but the loop counts bytes. */
int frame[12];
volatile unsigned char key = 0;

void _Pragma("entrypoint") whiten(void)
{
    _Pragma("loopbound min 12 max 12") // warning: 48
    for (unsigned char *at = (unsigned char *)frame; at < (unsigned char *)(frame + 12); at++) // bound: 48
        *at ^= key;
}

int main(void) { whiten(); return frame[11]; }
