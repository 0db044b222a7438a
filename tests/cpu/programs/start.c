/* The little that a workload needs from its platform. WORKLOAD and SIZE name what to run. */
#include "program.h"

#if defined(ON_LINUX)
static void system_call(long number, long a, long b, long c)
{
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
}
#define WRITE(text, length) system_call(1, 1, (long)(text), length)
#define EXIT() system_call(60, 0, 0, 0)

#elif defined(ON_DRAGONOS)
static void system_call(long number, long a, long b, long c)
{
    register long r8 __asm__("r8") = a, r9 __asm__("r9") = b, r10 __asm__("r10") = c;
    __asm__ volatile("int $0x80" : "+a"(number) : "r"(r8), "r"(r9), "r"(r10) : "memory");
}
#define WRITE(text, length) system_call(5, 1, (long)(text), length)
#define EXIT() system_call(16, 0, 0, 0)

#elif defined(ON_QEMU)
static void out(uint16_t port, u8 value)
{
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}
#define WRITE(text, length) for (size_t i = 0; i < (length); i++) out(0xe9, (text)[i])
#define EXIT() out(0xf4, 0)
#endif

void put_text(const char *text, size_t length)
{
    WRITE(text, length);
}

void *memcpy(void *to, const void *from, size_t count)
{
    void *cursor = to;
    __asm__ volatile("rep movsb" : "+D"(cursor), "+S"(from), "+c"(count) : : "memory");
    return to;
}

void *memset(void *to, int value, size_t count)
{
    void *cursor = to;
    __asm__ volatile("rep stosb" : "+D"(cursor), "+c"(count) : "a"(value) : "memory");
    return to;
}

u64 WORKLOAD(u32 size);

__attribute__((force_align_arg_pointer)) void _start(void)
{
    u64 sum = WORKLOAD(SIZE);
    char line[] = "result 0123456789abcdef\n";
    for (int i = 0; i < 16; i++)
        line[7 + i] = "0123456789abcdef"[(sum >> (60 - 4 * i)) & 15];
    put_text(line, sizeof line - 1);
    EXIT();
}
