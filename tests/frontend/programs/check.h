/* Each program returns 0, or the line of the first check that fails. */
#define CHECK(...) do { if (!(__VA_ARGS__)) return __LINE__; } while (0)
#define HAS_TYPE(value, type) _Generic((value), type: 1, default: 0)
#define RUN(part) do { int line = part(); if (line) return line; } while (0)
