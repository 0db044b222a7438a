/**
 * One shared `WebAssembly.Memory` holds everything that translated code or another thread reads:
 *
 *     0        the display's registers
 *     4 KiB    private to the ring-3 CPU: registers, TLB, dispatch tables
 *     32 MiB   video memory
 *     48 MiB   guest RAM, from physical address 0
 */
const MIB = 1024 * 1024;
const WASM_PAGE = 64 * 1024;

export const CPU_OFFSET = 4096;
export const VRAM_OFFSET = 32 * MIB;
export const VRAM_SIZE = 16 * MIB;
export const RAM_OFFSET = 48 * MIB;

/** Indexes of the `Int32Array` at offset 0, in which the video card says what it is showing. */
export const DisplayRegister = {
  /** 0 while the display is off. */
  width: 0,
  height: 1,
  /** Bytes from one row to the next. A pixel is the four bytes B, G, R, unused. */
  pitch: 2,
  /** Where in video memory the top-left pixel is. */
  start: 3,
} as const;

export function createMemory(ramMiB: number): WebAssembly.Memory {
  const pages = (RAM_OFFSET + ramMiB * MIB) / WASM_PAGE;
  return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
}
