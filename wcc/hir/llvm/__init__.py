"""The HIR as LLVM IR that runs on any host: a reference that owes nothing to the back end.

The program's memory is one array and a pointer is a 32-bit offset into it, so every object has the target's
layout. Accesses are checked, so a faulty program stops instead of harming the process that runs it.
"""

from wcc.hir.llvm.running import Outcome, emit_llvm, execute

__all__ = ["Outcome", "emit_llvm", "execute"]
