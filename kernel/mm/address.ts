/**
 * The virtual address space:
 *
 *     0x0000000000010000   user programs; the first 64 KiB stay unmapped to catch null pointers
 *     0x00006ffff0a00000   top of the user stack
 *     0x0000700000000000   start of the user heap
 *     0x0000800000000000   end of user space; non-canonical addresses follow
 *     0xffff800000000000   all of RAM, mapped in order
 *     0xffffa10000000000   1 TiB for device registers
 *
 * An address is a sign-extended `number`, so kernel addresses are negative and 48 bits fit exactly.
 * JavaScript's `&` and `>>` cut their operands to 32 bits: use the helpers here instead.
 */
import type { PhysAddr, VirtAddr } from '@dragonos/hal';

export const PAGE_4K_SIZE = 0x1000;
export const PAGE_2M_SIZE = 0x20_0000;

export const USER_START = virt(0x1_0000n);
export const USER_STACK_TOP = virt(0x6fff_f0a0_0000n);
export const USER_HEAP_START = virt(0x7000_0000_0000n);
export const USER_END = virt(0x8000_0000_0000n);
export const PAGE_OFFSET = virt(0xffff_8000_0000_0000n);
export const MMIO_BASE = virt(0xffff_a100_0000_0000n);
export const MMIO_TOP = virt(0xffff_a200_0000_0000n);

export const NULL = virt(0);

export function virt(address: number | bigint): VirtAddr {
  return (typeof address === 'bigint' ? Number(BigInt.asIntN(64, address)) : address) as VirtAddr;
}

export function phys(address: number | bigint): PhysAddr {
  return Number(address) as PhysAddr;
}

/** The address `bytes` further on, in the same space. */
export function offset<A extends VirtAddr | PhysAddr>(address: A, bytes: number): A {
  return (address + bytes) as A;
}

export function align_down<A extends number>(value: A, alignment: number): A {
  return (Math.floor(value / alignment) * alignment) as A;
}

export function align_up<A extends number>(value: A, alignment: number): A {
  return (Math.ceil(value / alignment) * alignment) as A;
}

/** Where the kernel sees a byte of RAM. */
export function phys_2_virt(address: PhysAddr): VirtAddr {
  return virt(PAGE_OFFSET + address);
}

/** The inverse, for the mapping of RAM only: `kmalloc` blocks, for example. */
export function virt_2_phys(address: VirtAddr): PhysAddr {
  return phys(address - PAGE_OFFSET);
}
