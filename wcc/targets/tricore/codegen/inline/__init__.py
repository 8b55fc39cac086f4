"""Inline assembly. It is one instruction to the allocator and the scheduler, and real ones afterwards."""
