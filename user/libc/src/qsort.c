/* Heapsort: O(n log n) for any input, with no recursion and no extra memory. */
#include <stdlib.h>

struct heap {
    char *items;
    size_t count, size;
    int (*compare)(const void *, const void *);
};

static char *item(const struct heap *heap, size_t index)
{
    return heap->items + index * heap->size;
}

static void swap(const struct heap *heap, size_t i, size_t j)
{
    char *a = item(heap, i), *b = item(heap, j);
    for (size_t byte = 0; byte < heap->size; byte++) {
        char kept = a[byte];
        a[byte] = b[byte];
        b[byte] = kept;
    }
}

/* Moves an item down until neither of its children is greater. */
static void sift_down(const struct heap *heap, size_t parent)
{
    for (size_t child; (child = 2 * parent + 1) < heap->count; parent = child) {
        if (child + 1 < heap->count && heap->compare(item(heap, child), item(heap, child + 1)) < 0)
            child++;
        if (heap->compare(item(heap, parent), item(heap, child)) >= 0)
            return;
        swap(heap, parent, child);
    }
}

void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
    struct heap heap = {items, count, size, compare};
    for (size_t parent = count / 2; parent-- > 0;)
        sift_down(&heap, parent);
    while (heap.count > 1) {
        swap(&heap, 0, --heap.count);
        sift_down(&heap, 0);
    }
}
