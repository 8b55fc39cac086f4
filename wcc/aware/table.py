"""The WCET-aware optimisations, in the order in which they run. One may stand here more than once."""

from __future__ import annotations

from wcc.aware.steering import wcet_registers

AWARE_PASSES = (wcet_registers,)
