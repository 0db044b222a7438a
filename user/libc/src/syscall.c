/* The way into the kernel. */
#include <errno.h>
#include <sys/syscall.h>

#define MAX_ERRNO 4095

int errno;

long syscall_invoke(long number, long a, long b, long c, long d, long e, long f)
{
    register long r8 __asm__("r8") = a, r9 __asm__("r9") = b, r10 __asm__("r10") = c;
    register long r11 __asm__("r11") = d, r12 __asm__("r12") = e, r13 __asm__("r13") = f;
    __asm__ volatile("int $0x80"
                     : "+a"(number)
                     : "r"(r8), "r"(r9), "r"(r10), "r"(r11), "r"(r12), "r"(r13)
                     : "memory");
    return number;
}

long syscall_result(long answer)
{
    if (answer >= 0 || answer < -MAX_ERRNO)
        return answer;
    errno = -answer;
    return -1;
}
