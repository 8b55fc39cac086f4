"""The fixed part of every module: its state, checked access, and start-up."""

from __future__ import annotations

from wcc.hir.llvm.memory import FIRST_ADDRESS, Memory

EXITED, BAD_ACCESS, BAD_CALL, DIVIDED_BY_ZERO, STACK_FULL, TRAPPED, OUT_OF_STEPS = range(1, 8)
FAULTS = {
    BAD_ACCESS: "an access outside the program's memory",
    BAD_CALL: "a call of something that is no function",
    DIVIDED_BY_ZERO: "a division by zero",
    STACK_FULL: "a stack overflow",
    TRAPPED: "a trap",
    OUT_OF_STEPS: "the step limit",
}
FAULT_STATUS = 134

# Once @status is set, every function returns at its next call or jump backwards.
_SUPPORT = """
@memory = internal global [{size} x i8] zeroinitializer, align 8
@image = private constant [{image_size} x i8] c"{image}"
@functions = private constant [{count} x ptr] [{functions}]
@sp = internal global i32 {size}
@status = global i32 0
@result = internal global i32 0
@steps = global i64 9223372036854775807

declare i32 @putchar(i32)
declare void @llvm.memmove.p0.p0.i32(ptr, ptr, i32, i1)
declare void @llvm.memset.p0.i32(ptr, i8, i32, i1)

define internal void @stop(i1 %wanted, i32 %reason) {{
  %old = load i32, ptr @status
  %running = icmp eq i32 %old, 0
  %first = and i1 %wanted, %running
  %new = select i1 %first, i32 %reason, i32 %old
  store i32 %new, ptr @status
  ret void
}}

define internal i1 @step() {{
  %old = load i64, ptr @steps
  %new = sub i64 %old, 1
  store i64 %new, ptr @steps
  %spent = icmp slt i64 %new, 0
  call void @stop(i1 %spent, i32 {OUT_OF_STEPS})
  %status = load i32, ptr @status
  %running = icmp eq i32 %status, 0
  ret i1 %running
}}

define internal ptr @at(i32 %address, i32 %size) {{
  %start = zext i32 %address to i64
  %length = zext i32 %size to i64
  %end = add i64 %start, %length
  %low = icmp ult i64 %start, {first}
  %high = icmp ugt i64 %end, {size}
  %bad = or i1 %low, %high
  br i1 %bad, label %fault, label %fine
fine:
  %place = getelementptr i8, ptr @memory, i64 %start
  ret ptr %place
fault:
  call void @stop(i1 true, i32 {BAD_ACCESS})
  ret ptr @memory
}}

define internal i32 @allowed(i32 %size) {{
  %status = load i32, ptr @status
  %running = icmp eq i32 %status, 0
  %allowed = select i1 %running, i32 %size, i32 0
  ret i32 %allowed
}}

define internal void @copy(i32 %to, i32 %from, i32 %size) {{
  %target = call ptr @at(i32 %to, i32 %size)
  %source = call ptr @at(i32 %from, i32 %size)
  %allowed = call i32 @allowed(i32 %size)
  call void @llvm.memmove.p0.p0.i32(ptr %target, ptr %source, i32 %allowed, i1 false)
  ret void
}}

define internal void @clear(i32 %to, i32 %size) {{
  %target = call ptr @at(i32 %to, i32 %size)
  %allowed = call i32 @allowed(i32 %size)
  call void @llvm.memset.p0.i32(ptr %target, i8 0, i32 %allowed, i1 false)
  ret void
}}

define internal i32 @push(i32 %size) {{
  %old = load i32, ptr @sp
  %room = sub i32 %old, {stack_limit}
  %full = icmp ugt i32 %size, %room
  call void @stop(i1 %full, i32 {STACK_FULL})
  %lower = sub i32 %old, %size
  %aligned = and i32 %lower, -8
  %new = select i1 %full, i32 %old, i32 %aligned
  store i32 %new, ptr @sp
  ret i32 %new
}}

define internal ptr @function(i32 %address) {{
  %index = sub i32 %address, 1
  %bad = icmp uge i32 %index, {count}
  call void @stop(i1 %bad, i32 {BAD_CALL})
  %safe = select i1 %bad, i32 0, i32 %index
  %entry = getelementptr ptr, ptr @functions, i32 %safe
  %function = load ptr, ptr %entry
  ret ptr %function
}}

define internal void @print(i8 %character) {{
  %status = load i32, ptr @status
  %running = icmp eq i32 %status, 0
  br i1 %running, label %put, label %done
put:
  %wide = zext i8 %character to i32
  call i32 @putchar(i32 %wide)
  br label %done
done:
  ret void
}}
"""
_MAIN = """
define i32 @main() {{
  %start = getelementptr i8, ptr @memory, i64 {first}
  call void @llvm.memmove.p0.p0.i32(ptr %start, ptr @image, i32 {image_size}, i1 false)
  %returned = {call}
  %exited = load i32, ptr @result
  %status = load i32, ptr @status
  %running = icmp eq i32 %status, 0
  %has_exited = icmp eq i32 %status, {EXITED}
  %stopped = select i1 %has_exited, i32 %exited, i32 {FAULT_STATUS}
  %value = select i1 %running, i32 %returned, i32 %stopped
  ret i32 %value
}}
"""


def support_text(memory: Memory, main_call: str | None) -> str:
    """`main_call` is the instruction that gives the value of the program's `main`, if it has one."""
    return (_SUPPORT + (_MAIN if main_call else "")).format(
        size=memory.size,
        first=FIRST_ADDRESS,
        stack_limit=memory.stack_limit,
        image="\\" + memory.image.hex("\\") if memory.image else "",
        image_size=len(memory.image),
        count=len(memory.functions),
        functions=", ".join(f"ptr {memory.name(function)}" for function in memory.functions),
        call=main_call,
        EXITED=EXITED,
        BAD_ACCESS=BAD_ACCESS,
        BAD_CALL=BAD_CALL,
        STACK_FULL=STACK_FULL,
        OUT_OF_STEPS=OUT_OF_STEPS,
        FAULT_STATUS=FAULT_STATUS,
    )
