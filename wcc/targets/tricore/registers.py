"""The TriCore register file: data registers, address registers, and pairs of each."""

from __future__ import annotations

from wcc.machine.isa import Register

DATA = "d"
ADDRESS = "a"
DATA_PAIR = "e"
ADDRESS_PAIR = "p"

D = tuple(Register(f"d{n}", DATA, n, (n,), __name__) for n in range(16))
A = tuple(Register(f"a{n}", ADDRESS, n, (16 + n,), __name__) for n in range(16))
E = {n: Register(f"e{n}", DATA_PAIR, n, (n, n + 1), __name__) for n in range(0, 16, 2)}
# GNU syntax writes an address pair as its even register, so these names never appear in assembly.
P = {n: Register(f"p{n}", ADDRESS_PAIR, n, (16 + n, 17 + n), __name__) for n in range(0, 16, 2)}

SP = A[10]
RA = A[11]

GLOBAL = (A[0], A[1], A[8], A[9])
"""No call saves these, and only start-up code and operating systems set them."""

UNITS = D + A
"""The 32-bit registers, indexed by unit."""

UPPER_CONTEXT = (*A[10:12], *D[8:12], *A[12:16], *D[12:16])
"""What a call saves after PCXI and PSW, in the order of the context save area."""

LOWER_CONTEXT = (RA, *A[2:4], *D[0:4], *A[4:8], *D[4:8])
"""What SVLCX saves after PCXI."""

REGISTERS = {register.name: register for register in (*UNITS, *E.values(), *P.values())}
