/* The kinds of work that programs spend their time on. */
#include "program.h"

/* Memory loops: a sieve, a stencil, and a walk through a shuffled list. */
#define CELLS (1 << 20)
static u8 composite[4 * CELLS];
static u32 cells[CELLS], smoothed[CELLS];

u64 memory(u32 size)
{
    u32 count = size < 10 ? CELLS / 64 : CELLS;
    u64 sum = 0, seed = 1;
    for (u32 round = 0; round < size; round++) {
        for (u32 i = 0; i < 4 * count; i++)
            composite[i] = i < 2;
        for (u32 i = 2; i * i < 4 * count; i++)
            if (!composite[i])
                for (u32 j = i * i; j < 4 * count; j += i)
                    composite[j] = 1;
        for (u32 i = 0; i < 4 * count; i++)
            sum += composite[i] ? 0 : i;

        for (u32 i = 0; i < count; i++)
            cells[i] = i;
        for (u32 i = count / 8 - 1; i > 0; i--) {
            u32 j = next_random(&seed) % i, held = cells[8 * i];
            cells[8 * i] = cells[8 * j];
            cells[8 * j] = held;
        }
        for (u32 at = cells[0]; at != 0; at = cells[at])
            sum = sum * 3 + at;
        for (u32 i = 1; i + 1 < count; i++)
            smoothed[i] = (cells[i - 1] + 2 * cells[i] + cells[i + 1]) / 4;
        sum = mix(sum, smoothed[round + 1]);
    }
    return sum;
}

/* Sorting: quicksort through a comparison function, and heapsort in line. */
#define KEYS 100000
static int keys[KEYS], copy[KEYS];

static int ascending(const int *a, const int *b)
{
    return (*a > *b) - (*a < *b);
}

int (*volatile order)(const int *, const int *) = ascending;

static void quicksort(int *items, long count, int (*compare)(const int *, const int *))
{
    while (count > 1) {
        int pivot = items[count / 2];
        long low = 0, high = count - 1;
        while (low <= high) {
            while (compare(&items[low], &pivot) < 0)
                low++;
            while (compare(&items[high], &pivot) > 0)
                high--;
            if (low <= high) {
                int held = items[low];
                items[low++] = items[high];
                items[high--] = held;
            }
        }
        quicksort(items, high + 1, compare);
        items += low;
        count -= low;
    }
}

static void sift(int *heap, long at, long count)
{
    int value = heap[at];
    for (long child; (child = 2 * at + 1) < count; at = child) {
        if (child + 1 < count && heap[child + 1] > heap[child])
            child++;
        if (heap[child] <= value)
            break;
        heap[at] = heap[child];
    }
    heap[at] = value;
}

u64 sorting(u32 size)
{
    long count = size < 10 ? KEYS / 50 : KEYS;
    u64 sum = 0, seed = 2;
    for (u32 round = 0; round < size; round++) {
        for (long i = 0; i < count; i++)
            keys[i] = copy[i] = next_random(&seed) - (1 << 30);
        quicksort(keys, count, order);
        for (long i = count / 2; i-- > 0;)
            sift(copy, i, count);
        for (long i = count - 1; i > 0; i--) {
            int largest = copy[0];
            copy[0] = copy[i];
            copy[i] = largest;
            sift(copy, 0, i);
        }
        for (long i = 0; i < count; i++)
            sum = mix(sum, (u64)keys[i] + copy[i]);
    }
    return sum;
}

/* Hashing: a block cipher's rounds, a table-driven CRC, and an open-addressed table. */
#define MESSAGE 65536
#define BUCKETS 32768
static u8 message[MESSAGE];
static u32 crc_table[256];
static struct {
    u64 key;
    u32 count;
} buckets[BUCKETS];

static u32 rotate(u32 value, int count)
{
    return value << count | value >> (32 - count);
}

static NOINLINE void compress(u32 state[8], const u8 *block)
{
    u32 words[64];
    for (int i = 0; i < 16; i++)
        words[i] = (u32)block[4 * i] << 24 | block[4 * i + 1] << 16 | block[4 * i + 2] << 8 | block[4 * i + 3];
    for (int i = 16; i < 64; i++)
        words[i] = words[i - 16] + (rotate(words[i - 15], 25) ^ words[i - 15] >> 3) + words[i - 7] +
                   (rotate(words[i - 2], 15) ^ words[i - 2] >> 10);
    u32 a = state[0], b = state[1], c = state[2], d = state[3];
    u32 e = state[4], f = state[5], g = state[6], h = state[7];
    for (int i = 0; i < 64; i++) {
        u32 first = h + (rotate(e, 26) ^ rotate(e, 21) ^ rotate(e, 7)) + ((e & f) ^ (~e & g)) + crc_table[i] + words[i];
        u32 second = (rotate(a, 30) ^ rotate(a, 19) ^ rotate(a, 10)) + ((a & b) ^ (a & c) ^ (b & c));
        h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
    }
    state[0] += a, state[1] += b, state[2] += c, state[3] += d;
    state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

u64 hashing(u32 size)
{
    u64 sum = 0, seed = 3;
    u32 state[8] = {1, 2, 3, 4, 5, 6, 7, 8};
    for (u32 i = 0; i < 256; i++) {
        crc_table[i] = i;
        for (int bit = 0; bit < 8; bit++)
            crc_table[i] = crc_table[i] >> 1 ^ (crc_table[i] & 1 ? 0xedb88320 : 0);
    }
    for (u32 i = 0; i < MESSAGE; i++)
        message[i] = next_random(&seed) % 11;
    for (u32 round = 0; round < size; round++) {
        for (u32 i = 0; i < MESSAGE; i += 64)
            compress(state, message + i);
        u32 crc = ~state[0];
        for (u32 i = 0; i < MESSAGE; i++)
            crc = crc >> 8 ^ crc_table[(crc ^ message[i]) & 255];
        for (u32 i = 0; i < MESSAGE; i += 4) {
            u64 key = 0xcbf29ce484222325;
            for (int j = 0; j < 4; j++)
                key = (key ^ message[i + j]) * 0x100000001b3;
            u32 slot = (key >> 20) % BUCKETS;
            while (buckets[slot].key != 0 && buckets[slot].key != key)
                slot = (slot + 1) % BUCKETS;
            buckets[slot].key = key;
            sum += ++buckets[slot].count;
        }
        sum = mix(sum, crc);
    }
    return sum;
}

/* Recursion: wide and shallow, thousands of frames deep, and backtracking. */
static NOINLINE u64 fibonacci(u32 n)
{
    return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

static NOINLINE u64 descend(u32 depth, u64 value)
{
    return depth == 0 ? value : mix(descend(depth - 1, value + depth), depth);
}

static NOINLINE u32 queens(u32 all, u32 columns, u32 left, u32 right)
{
    u32 found = columns == all;
    for (u32 open = all & ~(columns | left | right); open != 0; open &= open - 1) {
        u32 place = open & -open;
        found += queens(all, columns | place, (left | place) << 1, (right | place) >> 1);
    }
    return found;
}

u64 recursion(u32 size)
{
    u64 sum = 0;
    for (u32 round = 0; round < size; round++) {
        sum = mix(sum, fibonacci(21 + round % 2));
        sum = mix(sum, descend(20000, sum));
        sum = mix(sum, queens(round % 2 ? 255 : 511, 0, 0, 0));
    }
    return sum;
}

/* Floating point: gravity, a matrix product, and the Mandelbrot set. */
#define BODIES 24
#define SIDE 48
static struct body {
    double position[3], velocity[3], mass;
} bodies[BODIES];
static float left[SIDE][SIDE], right[SIDE][SIDE], product[SIDE][SIDE];

static void attract(struct body *a, struct body *b)
{
    double offset[3], distance = 0.01;
    for (int k = 0; k < 3; k++) {
        offset[k] = a->position[k] - b->position[k];
        distance += offset[k] * offset[k];
    }
    double pull = 0.001 / (distance * __builtin_sqrt(distance));
    for (int k = 0; k < 3; k++) {
        a->velocity[k] -= offset[k] * b->mass * pull;
        b->velocity[k] += offset[k] * a->mass * pull;
    }
}

static int escape_time(double x, double y)
{
    double real = 0, imaginary = 0;
    int steps = 0;
    for (; steps < 60 && real * real + imaginary * imaginary <= 4; steps++) {
        double next = real * real - imaginary * imaginary + x;
        imaginary = 2 * real * imaginary + y;
        real = next;
    }
    return steps;
}

u64 floating(u32 size)
{
    u64 sum = 0, seed = 4;
    for (int i = 0; i < BODIES; i++) {
        for (int k = 0; k < 3; k++)
            bodies[i].position[k] = next_random(&seed) / 1e9;
        bodies[i].mass = 1 + i / 7.0;
    }
    for (int i = 0; i < SIDE * SIDE; i++) {
        left[i / SIDE][i % SIDE] = next_random(&seed) / 3e9f;
        right[i / SIDE][i % SIDE] = next_random(&seed) / 5e9f - 0.2f;
    }
    for (u32 round = 0; round < size; round++) {
        for (int step = 0; step < 20; step++)
            for (int i = 0; i < BODIES; i++) {
                for (int j = i + 1; j < BODIES; j++)
                    attract(&bodies[i], &bodies[j]);
                for (int k = 0; k < 3; k++)
                    bodies[i].position[k] += 0.001 * bodies[i].velocity[k];
            }
        for (int i = 0; i < SIDE; i++)
            for (int k = 0; k < SIDE; k++)
                for (int j = 0; j < SIDE; j++)
                    product[i][j] += left[i][k] * right[k][j];
        for (int i = 0; i < 32 * 32; i++)
            sum += escape_time(i % 32 / 12.0 - 2 + round * 1e-6, i / 32 / 16.0 - 1);
        sum = mix(sum, bits_of(bodies[round % BODIES].position[0] + product[round % SIDE][1]));
    }
    return sum;
}

/* Indirect jumps: a bytecode machine with a switch, and objects with methods. */
enum { PUSH, LOAD, STORE, ADD, MULTIPLY, AND, HALVE, LESS, JUMP, JUMP_IF_ZERO, STOP };

/* Counts the steps that the Collatz sequence takes from variable 0, in variable 1. */
u8 collatz[] = {
    PUSH, 1, LOAD, 0, LESS, JUMP_IF_ZERO, 40,
    LOAD, 1, PUSH, 1, ADD, STORE, 1,
    LOAD, 0, LOAD, 0, PUSH, 1, AND, JUMP_IF_ZERO, 33,
    PUSH, 3, MULTIPLY, PUSH, 1, ADD, STORE, 0, JUMP, 0,
    HALVE, STORE, 0, JUMP, 0, STOP, STOP, STOP,
};

static NOINLINE u64 interpret(const u8 *code, u64 start)
{
    u64 stack[8], variables[2] = {start, 0}, *top = stack;
    for (const u8 *next = code;;) {
        switch (*next++) {
        case PUSH: *++top = *next++; break;
        case LOAD: *++top = variables[*next++]; break;
        case STORE: variables[*next++] = *top--; break;
        case ADD: top--, top[0] += top[1]; break;
        case MULTIPLY: top--, top[0] *= top[1]; break;
        case AND: top--, top[0] &= top[1]; break;
        case HALVE: top[0] /= 2; break;
        case LESS: top--, top[0] = top[0] < top[1]; break;
        case JUMP: next = code + *next; break;
        case JUMP_IF_ZERO: next = *top-- ? next + 1 : code + *next; break;
        default: return variables[1];
        }
    }
}

static u64 square(u64 side) { return side * side; }
static u64 triangle(u64 side) { return side * (side + 1) / 2; }
static u64 cube(u64 side) { return side * side * side; }
static u64 line(u64 side) { return side; }
u64 (*methods[])(u64) = {square, triangle, cube, line};

u64 indirect(u32 size)
{
    u64 sum = 0;
    for (u32 round = 0; round < size; round++) {
        for (u32 start = 1; start <= 20; start++)
            sum = mix(sum, interpret(collatz, 20 * round + start));
        for (u32 i = 0; i < 4000; i++)
            sum += methods[(i ^ i >> 3) & 3](i + round);
    }
    return sum;
}
