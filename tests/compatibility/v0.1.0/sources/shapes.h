#include <stddef.h>
#include <stdint.h>

typedef enum { IDLE, RUNNING = 5, FAILED = -2 } State;
typedef struct { unsigned low : 3, high : 9; signed int sign : 4; } Bits;
typedef struct __attribute__((packed)) { uint8_t tag; uint32_t value; } Frame;
typedef union { float real; uint32_t word; uint8_t bytes[4]; } Word;
typedef struct Node { const struct Node *next; long long weight; struct { short x, y; }; } Node;

extern const Node chain;
extern volatile int ticks;
int sum(int count, ...);
Node heavier(Node node, long long by);
int check_types(void), check_control(void), scale(int value), task(int count);
