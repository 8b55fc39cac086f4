/* What a vendor's start-up code calls to run the constructors that its linker script has listed. */
typedef void (*routine)(void);

/* HighTec's scripts put a count before the list and a null pointer behind it. */
extern const routine __CTOR_LIST__[] __attribute__((weak)), __CTOR_END__[] __attribute__((weak));
extern const routine __init_array_start[] __attribute__((weak)), __init_array_end[] __attribute__((weak));

void _init(void)
{
    for (unsigned at = (unsigned)__CTOR_END__; at > (unsigned)__CTOR_LIST__ + sizeof(routine);) {
        at -= sizeof(routine);
        routine constructor = *(const routine *)at;
        if (constructor)
            constructor();
    }
}

void __libc_init_array(void)
{
    _init();
    for (unsigned at = (unsigned)__init_array_start; at < (unsigned)__init_array_end; at += sizeof(routine))
        (*(const routine *)at)();
}
