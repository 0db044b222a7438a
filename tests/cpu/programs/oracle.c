/* Runs test cases on the host's processor: reads them from argv[1], and writes results to argv[2].
 *
 * A case ends in a signal, usually from int3. The handler records the context and then overwrites
 * it with the next case, so that the kernel's sigreturn loads every register at once. */
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#define CODE ((uint8_t *)0x10000000)
#define DATA ((uint8_t *)0x20000000)
#define AREA 8192
#define INT3 0xcc
#define FXSAVE_USED 416
#define XSAVE_HEADER 512

struct state {
    uint64_t regs[18];
    uint8_t fpu[FXSAVE_USED];
};

static struct {
    struct state state;
    uint32_t code_offset, code_length, patch_offset, patch_length;
} input;

static struct {
    struct state state;
    uint64_t vector, error_code, cr2;
    /* The range of data that differs from the pattern; its bytes follow. */
    uint32_t start, end;
} output;

static const int ORDER[18] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                              REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                              REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP, REG_EFL};
static uint8_t pattern[AREA];
static FILE *in, *out;

static void read_exactly(void *into, size_t size)
{
    if (fread(into, 1, size, in) != size)
        exit(1);
}

static void record(const mcontext_t *context)
{
    for (int i = 0; i < 18; i++)
        output.state.regs[i] = context->gregs[ORDER[i]];
    memcpy(output.state.fpu, context->fpregs, FXSAVE_USED);
    output.vector = context->gregs[REG_TRAPNO];
    output.error_code = context->gregs[REG_ERR];
    output.cr2 = context->gregs[REG_CR2];
    uint32_t start = 0, end = AREA;
    while (start < end && !memcmp(DATA + start, pattern + start, 16))
        start += 16;
    while (start < end && !memcmp(DATA + end - 16, pattern + end - 16, 16))
        end -= 16;
    output.start = start;
    output.end = end;
    fwrite(&output, sizeof output, 1, out);
    fwrite(DATA + start, 1, end - start, out);
}

static void on_signal(int number, siginfo_t *info, void *pointer)
{
    (void)info;
    mcontext_t *context = &((ucontext_t *)pointer)->uc_mcontext;
    if (number != SIGUSR1)
        record(context);
    if (fread(&input, sizeof input, 1, in) != 1)
        exit(fclose(out) != 0);

    memset(CODE, INT3, AREA);
    memcpy(DATA, pattern, AREA);
    read_exactly(CODE + input.code_offset, input.code_length);
    read_exactly(DATA + input.patch_offset, input.patch_length);
    for (int i = 0; i < 18; i++)
        context->gregs[ORDER[i]] = input.state.regs[i];
    memcpy(context->fpregs, input.state.fpu, FXSAVE_USED);
    /* Tell XRSTOR that the x87 and SSE parts are not in their initial state. */
    ((uint8_t *)context->fpregs)[XSAVE_HEADER] |= 3;
}

int main(int argc, char **argv)
{
    if (argc != 3 || !(in = fopen(argv[1], "rb")) || !(out = fopen(argv[2], "wb")))
        return 1;
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
    if (mmap(CODE, AREA, PROT_READ | PROT_WRITE | PROT_EXEC, flags, -1, 0) == MAP_FAILED ||
        mmap(DATA, AREA, PROT_READ | PROT_WRITE, flags, -1, 0) == MAP_FAILED)
        return 1;
    read_exactly(pattern, AREA);

    static uint8_t stack[1 << 17];
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    const int signals[] = {SIGUSR1, SIGTRAP, SIGSEGV, SIGBUS, SIGILL, SIGFPE};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        sigaction(signals[i], &action, NULL);
    raise(SIGUSR1);
    return 1;
}
