/* For DragonOS: three processes keep different values and modes in their SSE and x87 registers
 * while the timer switches among them. Each also checks what it inherited from its parent. */
#include "program.h"

enum { FORK = 7, WAIT4 = 15, EXIT = 16 };

static long call(long number, long a, long b)
{
    register long r8 __asm__("r8") = a, r9 __asm__("r9") = b, r10 __asm__("r10") = 0;
    __asm__ volatile("int $0x80" : "+a"(number) : "r"(r8), "r"(r9), "r"(r10) : "memory");
    return number;
}

/* Compiled with -mgeneral-regs-only, so nothing else touches these registers. */
static void put(u64 value)
{
    u32 mxcsr = 0x1f80 | (value & 3) << 13;
    __asm__ volatile("fninit; fildq %0; movq %0, %%xmm12; ldmxcsr %1" : : "m"(value), "m"(mxcsr));
}

static int holds(u64 value)
{
    u64 x87, xmm;
    u32 mxcsr;
    __asm__ volatile("fld %%st; fistpq %0; movq %%xmm12, %1; stmxcsr %2" : "=m"(x87), "=m"(xmm), "=m"(mxcsr));
    return x87 == value && xmm == value && (mxcsr >> 13 & 3) == (value & 3);
}

#define MILLISECOND 1000000

/* Spins for a while, and says whether another process ran and the registers survived it. */
static int survives(u64 value, u32 milliseconds)
{
    int switched = 0;
    put(value);
    for (u64 last = __builtin_ia32_rdtsc(), end = last + milliseconds * MILLISECOND; last < end;) {
        for (volatile int spin = 0; spin < 10000; spin++)
            continue;
        u64 now = __builtin_ia32_rdtsc();
        switched |= now - last > MILLISECOND;
        last = now;
    }
    return switched && holds(value);
}

/* Gives a hex digit for each process: 3 for a child whose checks held, and 1 for the parent. */
u64 switching(u32 milliseconds)
{
    const u64 inherited = 0x7123456789abcde3;
    put(inherited);
    for (int child = 0; child < 3; child++) {
        if (call(FORK, 0, 0) != 0)
            continue;
        int status = holds(inherited);
        call(EXIT, status + 2 * survives(0x4000000000000010 + child, milliseconds), 0);
    }
    u64 digits = 0;
    for (int status; call(WAIT4, -1, (long)&status) > 0;)
        digits = digits << 4 | status;
    return digits << 4 | holds(inherited);
}
