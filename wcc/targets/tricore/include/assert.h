/* No include guard: each inclusion looks at NDEBUG anew. */
#undef assert
#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
_Noreturn void __assert_failed(const char *);
#define __ASSERT_QUOTE(text) #text
#define __ASSERT_PLACE(line) __FILE__ ":" __ASSERT_QUOTE(line)
#define assert(condition) \
    ((condition) ? (void)0 : __assert_failed(__ASSERT_PLACE(__LINE__) ": assertion failed: " #condition))
#endif

#define static_assert _Static_assert
