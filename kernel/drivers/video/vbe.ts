/**
 * The display: a linear framebuffer with the Bochs VBE extensions.
 *
 * The boot loader has set the mode. Video memory holds many more rows of pixels than the screen
 * shows, and one register chooses the first row shown, so scrolling need not move any pixels.
 */
import { inw, outw, stosd, type PhysAddr, type VirtAddr } from '@dragonos/hal';
import { ENODEV, is_err, type Errno } from '../../lib/errno';
import { offset } from '../../mm/address';
import { multiboot2_framebuffer } from '../multiboot2';
import { pci_enable_device, pci_find, pci_map_bar } from '../pci/pci';

const BOCHS_DISPLAY = { vendor_id: 0x1234, device_id: 0x1111 };
const FRAMEBUFFER_BAR = 0;

const DISPI_INDEX_PORT = 0x1ce;
const DISPI_DATA_PORT = 0x1cf;
const DISPI_VIRT_HEIGHT = 7;
const DISPI_Y_OFFSET = 9;

/** A pixel is the 32-bit value 0x00RRGGBB. */
export const BYTES_PER_PIXEL = 4;

export interface Framebuffer {
  readonly base: VirtAddr;
  readonly phys: PhysAddr;
  readonly width: number;
  readonly height: number;
  /** Bytes from one row to the next. */
  readonly pitch: number;
  /** The rows that video memory holds. */
  readonly virtual_height: number;
}

export function vbe_init(): Framebuffer | Errno {
  const mode = multiboot2_framebuffer();
  const device = pci_find(BOCHS_DISPLAY).at(0);
  if (!device || mode?.bpp !== 8 * BYTES_PER_PIXEL) return ENODEV;
  pci_enable_device(device);
  const base = pci_map_bar(device, FRAMEBUFFER_BAR);
  if (is_err(base)) return base;

  outw(DISPI_INDEX_PORT, DISPI_VIRT_HEIGHT);
  const virtual_height = inw(DISPI_DATA_PORT);
  const { width, height, pitch } = mode;
  return { base, phys: mode.addr, width, height, pitch, virtual_height };
}

/** Shows video memory from row `y` down. */
export function vbe_pan(y: number): void {
  outw(DISPI_INDEX_PORT, DISPI_Y_OFFSET);
  outw(DISPI_DATA_PORT, y);
}

/** Makes `count` rows black, from row `y` of video memory. */
export function vbe_clear_rows(framebuffer: Framebuffer, y: number, count: number): void {
  const { base, pitch } = framebuffer;
  stosd(offset(base, y * pitch), 0, (count * pitch) / BYTES_PER_PIXEL);
}
