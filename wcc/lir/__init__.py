"""The low-level IR: basic blocks of instructions, in SSA form until registers are allocated."""
