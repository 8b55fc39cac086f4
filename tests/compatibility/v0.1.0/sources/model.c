enum Small { ONE = 1 };
static volatile struct { int field : 3; } bits = {-1};
static volatile char byte = -1;

int main(void) { return sizeof(double) * 1000 + sizeof(enum Small) * 100 + (bits.field < 0) * 10 + (byte > 0); }
