/* Freestanding C that the tests and the benchmark run natively, on QEMU and on our CPU.
 * Each workload takes a size and returns a checksum of everything it computed. */
#include <stddef.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint32_t u32;
typedef uint64_t u64;

#define NOINLINE __attribute__((noinline))

static inline u64 mix(u64 sum, u64 value)
{
    sum = (sum ^ value) * 0x9e3779b97f4a7c15;
    return sum ^ (sum >> 29);
}

static inline u32 next_random(u64 *state)
{
    *state = *state * 6364136223846793005 + 1442695040888963407;
    return *state >> 33;
}

static inline u64 bits_of(double value)
{
    u64 bits;
    __builtin_memcpy(&bits, &value, sizeof bits);
    return bits;
}

void *memcpy(void *to, const void *from, size_t count);
void *memset(void *to, int value, size_t count);
void put_text(const char *text, size_t length);
