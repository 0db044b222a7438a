/** Flags that say what an allocation is for. The name is tradition: "get free pages". */
export type Gfp = number;

export const GFP_KERNEL = 0;
/** Fill the memory with zeros. */
export const GFP_ZERO = 1 << 0;
/** A program can ask for any amount of this, so it must leave the reserve alone: see reclaim.ts. */
export const GFP_USER = 1 << 1;
/** A device will read or write it. Such blocks are kept in slab caches of their own. */
export const GFP_DMA = 1 << 2;
/** For interrupt handlers: do not shrink the caches, since the interrupted code may be using one. */
export const GFP_ATOMIC = 1 << 3;
