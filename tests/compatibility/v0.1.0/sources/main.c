#include <stdio.h>
#include "shapes.h"

int main(void)
{
    printf("%d %d\n", check_types(), check_control());
    return 42;
}
