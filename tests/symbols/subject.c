/* Writes its registers, its stack and its true return addresses to stdout, from deep in a call. */
struct snapshot {
    unsigned long rip, rsp, rbp, rbx, r12, r13, r14, r15;
    void *returns[3];
    char *top;
};

typedef struct {
    short low : 3;
    unsigned high : 20;
    long grid[2][3];
} record;

static struct snapshot snapshot;
record global = {-2, 70000, {{1, 2, 3}, {4, 5, 6}}};
volatile int seed = 7;

static inline __attribute__((always_inline)) long call(long number, long a, void *b, long c)
{
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
    return number;
}

__attribute__((noinline)) int inner(int depth)
{
    snapshot.returns[0] = __builtin_return_address(0);
    __asm__ volatile("lea 0(%%rip), %%rax; mov %%rax, (%0); mov %%rsp, 8(%0); mov %%rbp, 16(%0);"
                     "mov %%rbx, 24(%0); mov %%r12, 32(%0); mov %%r13, 40(%0); mov %%r14, 48(%0);"
                     "mov %%r15, 56(%0)" : : "c"(&snapshot) : "rax", "memory");
    call(1, 1, &snapshot, sizeof snapshot);
    call(1, 1, (void *)snapshot.rsp, snapshot.top - (char *)snapshot.rsp);
    return depth + seed;
}

static inline __attribute__((always_inline)) int folded(int depth)
{
    return inner(depth * 2) + seed;
}

__attribute__((noinline)) int middle(int kept)
{
    volatile char padding[300];
    padding[0] = 1;
    snapshot.returns[1] = __builtin_return_address(0);
    int sum = 0;
    for (int turn = 0; turn < seed - 6; turn++)
        sum += folded(kept + turn);
    return sum + kept + padding[0];
}

__attribute__((noinline)) int outer(int size)
{
    volatile char variable[size];
    snapshot.returns[2] = __builtin_return_address(0);
    variable[0] = 3;
    return middle(size + 100) + variable[0];
}

void _start(void)
{
    snapshot.top = __builtin_frame_address(0);
    call(60, outer(seed) == 0, 0, 0);
}
