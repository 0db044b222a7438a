/*
 * The heap is a row of blocks. Each knows its own size and the size of the one before, so a freed
 * block can join both its neighbours. Free blocks wait in bins, one for each power of two.
 *
 *     | header | bytes ... | header | bytes ... | fence |
 *
 * The fence is an empty block, always in use, that ends the row.
 */
#include <err.h>
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ALIGNMENT 16
#define HEAP_STEP (2UL << 20)
#define LARGEST_REQUEST (1UL << 46)
#define BINS 48

struct block {
    size_t size_before; /* 0 in the first block of a row */
    size_t size : 63;   /* with the header */
    size_t in_use : 1;
    /* These two lie in the block's own bytes, while it is free. */
    struct block *next, *previous;
};

#define HEADER offsetof(struct block, next)

static struct block *bins[BINS];
static struct block *fence;

static size_t round_up(size_t size, size_t step)
{
    return (size + step - 1) & -step;
}

static struct block *block_at(void *base, ptrdiff_t offset)
{
    return (struct block *)((char *)base + offset);
}

static int bin_of(size_t size)
{
    return 63 - __builtin_clzl(size);
}

static void set_size(struct block *block, size_t size)
{
    block->size = size;
    block_at(block, size)->size_before = size;
}

static void leave_bin(struct block *block)
{
    if (block->next)
        block->next->previous = block->previous;
    if (block->previous)
        block->previous->next = block->next;
    else
        bins[bin_of(block->size)] = block->next;
}

/* Gives the block as it is after joining its free neighbours. */
static struct block *release(struct block *block)
{
    block->in_use = false;
    struct block *after = block_at(block, block->size);
    if (!after->in_use) {
        leave_bin(after);
        set_size(block, (size_t)block->size + after->size);
    }
    struct block *before = block_at(block, -block->size_before);
    if (before != block && !before->in_use) {
        leave_bin(before);
        set_size(before, (size_t)before->size + block->size);
        block = before;
    }

    struct block **bin = &bins[bin_of(block->size)];
    block->previous = NULL;
    block->next = *bin;
    if (*bin)
        (*bin)->previous = block;
    return *bin = block;
}

static struct block *grow_heap(size_t size)
{
    size = round_up(size + HEADER, HEAP_STEP);
    char *start = sbrk(size);
    if (start == (void *)-1)
        return NULL;

    /* The old fence becomes the new block's header, unless the program has called sbrk itself. */
    bool same_row = fence && start == (char *)fence + HEADER;
    struct block *block = same_row ? fence : block_at(start, 0);
    if (!same_row)
        block->size_before = 0;
    fence = block_at(start, size - HEADER);
    fence->size = 0;
    fence->in_use = true;
    set_size(block, (char *)fence - (char *)block);
    return release(block);
}

/* Anything in a higher bin is large enough, so the request's own bin is searched only briefly. */
static struct block *find_free(size_t size)
{
    struct block *block = bins[bin_of(size)];
    for (int tries = 0; block && tries < 16; block = block->next, tries++)
        if (block->size >= size)
            return block;
    for (int bin = bin_of(size) + 1; bin < BINS; bin++)
        if (bins[bin])
            return bins[bin];
    return grow_heap(size);
}

void *malloc(size_t size)
{
    size_t needed = round_up(HEADER + (size ? size : 1), ALIGNMENT);
    struct block *block = size <= LARGEST_REQUEST ? find_free(needed) : NULL;
    if (!block) {
        errno = ENOMEM;
        return NULL;
    }
    leave_bin(block);
    block->in_use = true;

    size_t spare = block->size - needed;
    if (spare >= sizeof *block) {
        set_size(block, needed);
        set_size(block_at(block, needed), spare);
        release(block_at(block, needed));
    }
    return block_at(block, HEADER);
}

void free(void *memory)
{
    if (!memory)
        return;
    struct block *block = block_at(memory, -HEADER);
    if (!block->in_use)
        errx(128 + SIGABRT, "free(%p): the block is not in use", memory);
    release(block);
}

void *calloc(size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        total = SIZE_MAX;
    void *memory = malloc(total);
    return memory ? memset(memory, 0, total) : NULL;
}

void *realloc(void *memory, size_t size)
{
    if (!memory)
        return malloc(size);
    size_t room = block_at(memory, -HEADER)->size - HEADER;
    if (size <= room)
        return memory;
    void *larger = malloc(size);
    if (larger) {
        memcpy(larger, memory, room);
        free(memory);
    }
    return larger;
}
