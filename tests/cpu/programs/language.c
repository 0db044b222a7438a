/* The corners of C, where compilers reach for the less common instructions. */
#include <stdarg.h>
#include "program.h"

typedef unsigned __int128 u128;

#define LIMBS 40

/* Long multiplication and division: carries, and 128-bit products and quotients. */
static u64 big_numbers(u32 size)
{
    u64 limbs[LIMBS] = {1}, sum = 0;
    for (u64 factor = 2; factor < 300 + size; factor++) {
        u64 carry = 0;
        for (int i = 0; i < LIMBS; i++) {
            u128 wide = (u128)limbs[i] * factor + carry;
            limbs[i] = wide, carry = wide >> 64;
        }
    }
    for (int group = 0; group < 33; group++) {
        u64 rest = 0;
        for (int i = LIMBS; i-- > 0;) {
            u128 wide = (u128)rest << 64 | limbs[i];
            limbs[i] = wide / 10000000000000000000u, rest = wide % 10000000000000000000u;
        }
        __int128 scaled = ((__int128)(int64_t)rest * -77777) >> (group * 3);
        sum = mix(mix(sum, rest), (u64)(scaled / 1000003) ^ (u64)((u128)scaled << group >> 64));
    }
    return sum;
}

static u64 long_doubles(u32 size)
{
    u64 sum = 0, seed = size;
    long double e = 0, term = 1, root = 2;
    for (int n = 1; n < 200; n++) {
        e += term, term /= n;
        root = (root + 2 / root) / 2;
        long double value = (long double)next_random(&seed) * e - (u64)n * 0xfedcba9876543 * root;
        u64 mantissa;
        __builtin_memcpy(&mantissa, &value, sizeof mantissa);
        sum = mix(sum, mantissa + (int64_t)value + (u64)__builtin_fabsl(value * 3) + (short)(e * n));
        sum = mix(sum, bits_of((double)value + (float)term) + (value < term * 1e300L) + (term == 0));
    }
    return sum;
}

static NOINLINE double total(const char *kinds, ...)
{
    va_list arguments;
    va_start(arguments, kinds);
    double sum = 0;
    for (; *kinds; kinds++)
        sum = sum / 2 + (*kinds == 'i'   ? va_arg(arguments, int)
                         : *kinds == 'd' ? va_arg(arguments, double)
                                         : (double)va_arg(arguments, long double));
    va_end(arguments);
    return sum;
}

struct __attribute__((packed)) record {
    signed small : 5;
    unsigned wide : 21;
    int64_t odd : 45;
    short shorts[19];
    _Complex double point;
    u8 padding[300];
};

static NOINLINE struct record changed(struct record record, u32 by)
{
    record.small -= by, record.wide ^= by, record.odd = record.odd * 3 + record.small;
    record.shorts[by % 19] += (signed char)by / (record.small | 1);
    record.point = record.point * 0.5 + by;
    record.padding[by % 300]++;
    return record;
}

static u64 calls_and_structures(u32 size)
{
    struct record record = {0};
    u64 sum = 0, seed = 5;
    for (u32 i = 0; i < 200 * size; i++) {
        record = changed(record, next_random(&seed));
        int scratch[1 + i % 50];
        for (u32 j = 0; j <= i % 50; j++)
            scratch[j] = record.shorts[j % 19] % 7 - record.padding[j];
        double mixed = total("idLdiddddddddi", i, 1.5, 2.25L * i, __real__ record.point, scratch[i % 50],
                             1., 2., 3., 4., 5., 6., 7., 8., record.wide);
        sum = mix(sum, bits_of(mixed) + record.odd);
    }
    return sum;
}

static u64 bits_and_atomics(u32 size)
{
    static u64 shared;
    static uint16_t narrow;
    u64 sum = 0, seed = 6;
    for (u32 i = 0; i < 500 * size; i++) {
        u64 value = mix(sum, next_random(&seed)) | 1ull << i % 64, expected = shared ^ (i & 1);
        sum += __builtin_clzll(value) + __builtin_ctzll(value) + __builtin_popcountll(value) +
               __builtin_parity(value) + __builtin_bswap64(value) + __builtin_bswap16(value) + __builtin_ffs(value << 9);
        int small;
        int64_t large;
        sum += __builtin_add_overflow((int)value, (int)sum, &small) + 2 * __builtin_mul_overflow((int64_t)value >> i % 64, (int64_t)i, &large);
        sum += small + large + (int64_t)value / (int)(i - 250 | 1) + (u8)value % (u8)(i | 1);
        sum += __atomic_fetch_add(&narrow, value, __ATOMIC_SEQ_CST) + __atomic_fetch_or(&shared, 1ull << i % 61, __ATOMIC_SEQ_CST);
        sum += __atomic_compare_exchange_n(&shared, &expected, value, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
        sum ^= __atomic_exchange_n(&narrow, i, __ATOMIC_SEQ_CST) + expected;
    }
    return sum;
}

/* Loops that vectorisers like, at every element width. */
#define ELEMENTS 512
static u8 pixels[ELEMENTS];
static short samples[ELEMENTS];
static int integers[ELEMENTS];
static float singles[ELEMENTS];
static double doubles[ELEMENTS];

static u64 vectors(u32 size)
{
    u64 sum = 0, seed = 7;
    for (u32 round = 0; round < 4 * size; round++) {
        for (int i = 0; i < ELEMENTS; i++)
            integers[i] = next_random(&seed) - (1 << 30);
        for (int i = 0; i < ELEMENTS; i++)
            samples[i] = (samples[i] * 3 + (integers[i] >> 17)) / 4;
        for (int i = 0; i < ELEMENTS; i++)
            pixels[i] = samples[i] < 0 ? 0 : samples[i] > 255 ? 255 : (samples[i] + pixels[i] + 1) / 2;
        for (int i = 0; i < ELEMENTS; i++)
            singles[i] = singles[i] > 9e5f ? -singles[i] : singles[i] / 3 + (float)integers[i] / (pixels[i] + 1);
        for (int i = 0; i < ELEMENTS; i++)
            doubles[i] = __builtin_fabs(doubles[i] - singles[i]) * 0.75 + (u32)integers[i];
        int dot = 0, largest = 0;
        for (int i = 0; i < ELEMENTS; i++) {
            dot += samples[i] * pixels[i] + (int)(singles[i] / 4096);
            largest = integers[i] > largest ? integers[i] : largest;
        }
        sum = mix(sum, (u64)dot + largest + (u64)doubles[round % ELEMENTS] + bits_of((double)(sum | 1ull << 63)));
    }
    return sum;
}

/* Compresses by back-references, expands again, and checks the round trip. */
static u64 text(u32 size)
{
    static const char *const words[] = {"page ", "fault ", "frame ", "table ", "the ", "walks\n", "a "};
    static u8 plain[6000], packed[12000], unpacked[6000];
    u64 seed = size;
    u32 length = 0, used = 0, restored = 0;
    while (length < sizeof plain - 8)
        for (const char *letter = words[next_random(&seed) % 7]; *letter;)
            plain[length++] = *letter++;
    for (u32 at = 0; at < length;) {
        u32 best = 0, distance = 0;
        for (u32 back = 1; back <= at && back < 200; back++) {
            u32 same = 0;
            while (at + same < length && same < 255 && plain[at + same] == plain[at + same - back])
                same++;
            if (same > best)
                best = same, distance = back;
        }
        packed[used++] = distance;
        packed[used++] = distance ? best : plain[at];
        at += distance ? best : 1;
    }
    for (u32 i = 0; i < used; i += 2)
        for (u32 left = packed[i] ? packed[i + 1] : 1; left > 0; left--, restored++)
            unpacked[restored] = packed[i] ? unpacked[restored - packed[i]] : packed[i + 1];
    u32 matching = 0;
    while (matching < length && plain[matching] == unpacked[matching])
        matching++;
    return mix(used, matching);
}

u64 memory(u32), sorting(u32), hashing(u32), recursion(u32), floating(u32), indirect(u32);

/* Runs every part of this file and of workloads.c, printing a line for each. */
u64 everything(u32 size)
{
    static u64 (*const parts[])(u32) = {big_numbers, long_doubles, calls_and_structures, bits_and_atomics, vectors, text,
                                        memory, sorting, hashing, recursion, floating, indirect};
    u64 sum = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        char line[21], *digit = line + sizeof line;
        u64 result = parts[i](size);
        sum = mix(sum, result);
        for (*--digit = '\n'; result != 0; result /= 10)
            *--digit = '0' + result % 10;
        put_text(digit, line + sizeof line - digit);
    }
    return sum;
}
