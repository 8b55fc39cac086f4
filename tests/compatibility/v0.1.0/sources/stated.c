#include <string.h>

volatile int input = 3;
int (*volatile action)(int);
char name[8] = "abc";

int visit(int depth) { return depth > 0 ? visit(depth - 1) + visit(depth - 2) + 1 : 0; }
int start(int x) { return x + 1; }
int stop(int x) { return x - 1; }
int dispatch(int x) { return action(x); }

int task(int count)
{
    int total = 0;
    for (int i = 0; i < count; i++)
        total += input;
    for (int i = 0; i < input; i++)
        if (input & 1)
            total /= input;
    return total + visit(input) + dispatch(input) + strlen(name);
}

int main(void)
{
    action = input ? start : stop;
    return task(input);
}
