/** An ATA disk's command set (ATA8-ACS), whichever controller carries it. Addressing is by LBA. */
import { high32, low32, viewOf } from '../../bits';
import { MICROSECOND } from '../../clock';
import { MachineStop, SECTOR_SIZE, type Disk, type Nanoseconds } from '../../types';

export const STATUS_ERR = 0x01;
export const STATUS_DRQ = 0x08;
/** DRDY and the old seek-complete bit. */
export const STATUS_READY = 0x50;
export const STATUS_BSY = 0x80;
export const STATUS_FIELDS = { ERR: 0, DRQ: 3, DF: 5, DRDY: 6, BSY: 7 } as const;

export const ERROR_ABRT = 0x04;
const ERROR_IDNF = 0x10;
const ERROR_UNC = 0x40;
/** In the error register after a reset. */
export const DIAGNOSTIC_PASSED = 0x01;

const DEVICE_LBA = 0x40;
const IDENTIFY_DEVICE = 0xec;
const FLUSH_CACHE = 0xe7;
const FLUSH_CACHE_EXT = 0xea;
const SET_FEATURES = 0xef;
const MAX_LBA28 = 0x0fff_ffff;

const TRANSFERS = new Map<number, { direction: 'in' | 'out'; dma: boolean; lba48: boolean }>([
  [0x20, { direction: 'in', dma: false, lba48: false }], // READ SECTORS
  [0x24, { direction: 'in', dma: false, lba48: true }], // READ SECTORS EXT
  [0xc8, { direction: 'in', dma: true, lba48: false }], // READ DMA
  [0x25, { direction: 'in', dma: true, lba48: true }], // READ DMA EXT
  [0x30, { direction: 'out', dma: false, lba48: false }], // WRITE SECTORS
  [0x34, { direction: 'out', dma: false, lba48: true }], // WRITE SECTORS EXT
  [0xca, { direction: 'out', dma: true, lba48: false }], // WRITE DMA
  [0x35, { direction: 'out', dma: true, lba48: true }], // WRITE DMA EXT
]);

export interface TaskFile {
  readonly command: number;
  readonly device: number;
  /** All 16 and 48 bits; a 28-bit command ignores the upper halves. */
  readonly count: number;
  readonly lba: number;
}

export interface AtaOperation {
  /** `in` is towards the host. */
  readonly direction: 'in' | 'out' | 'none';
  readonly dma: boolean;
  /** Bytes of data. */
  readonly length: number;
  /** Fills or stores `data`, whole sectors from byte `offset` on. Gives the error register. */
  perform(data: Uint8Array, offset: number): number;
}

/** A quick solid-state disk: 20 µs a command, then 1 GB/s. */
export function latency(bytes: number): Nanoseconds {
  return 20 * MICROSECOND + bytes;
}

export function decodeCommand(disk: Disk, task: TaskFile): AtaOperation {
  switch (task.command) {
    case IDENTIFY_DEVICE:
      return {
        direction: 'in',
        dma: false,
        length: SECTOR_SIZE,
        perform: (data) => onMedium(() => data.set(identify(disk.sectorCount))),
      };
    case FLUSH_CACHE:
    case FLUSH_CACHE_EXT:
      return withoutData(() => onMedium(() => disk.flush()));
    case SET_FEATURES:
      return withoutData(() => 0);
  }
  const transfer = TRANSFERS.get(task.command);
  if (transfer === undefined || !(task.device & DEVICE_LBA)) return withoutData(() => ERROR_ABRT);
  const { direction, dma, lba48 } = transfer;
  const count = lba48 ? task.count || 0x10000 : task.count & 0xff || 0x100;
  const lba = lba48 ? task.lba : (task.lba % 2 ** 24) + (task.device & 0xf) * 2 ** 24;
  if (lba + count > disk.sectorCount) return withoutData(() => ERROR_IDNF);
  return {
    direction,
    dma,
    length: count * SECTOR_SIZE,
    perform(data, offset) {
      const sector = lba + offset / SECTOR_SIZE;
      return onMedium(() =>
        direction === 'in' ? disk.read(sector, data) : disk.write(sector, data),
      );
    },
  };
}

function withoutData(perform: () => number): AtaOperation {
  return { direction: 'none', dma: false, length: 0, perform };
}

function onMedium(access: () => void): number {
  try {
    access();
    return 0;
  } catch (error) {
    if (error instanceof MachineStop) throw error;
    return ERROR_UNC;
  }
}

function identify(sectors: number): Uint8Array {
  const data = new Uint8Array(SECTOR_SIZE);
  const view = viewOf(data);
  const word = (index: number, value: number): void => view.setUint16(2 * index, value, true);
  const dword = (index: number, value: number): void => view.setUint32(2 * index, value, true);
  // Each word holds its two characters high byte first.
  const text = (index: number, words: number, value: string): void => {
    [...value.padEnd(2 * words)].forEach((c, i) => (data[2 * index + (i ^ 1)] = c.charCodeAt(0)));
  };
  word(0, 0x0040); // a fixed disk
  text(10, 10, 'DS0001');
  text(23, 4, '1.0');
  text(27, 20, 'DragonOS Studio disk');
  word(47, 0x8000); // no READ MULTIPLE
  word(49, 0x0300); // LBA and DMA
  word(53, 0x0006); // words 64-70 and 88 are valid
  dword(60, Math.min(sectors, MAX_LBA28));
  word(63, 0x0007); // multiword DMA modes 0-2
  word(64, 0x0003); // PIO modes 3 and 4
  word(80, 0x01f0); // ATA-4 to ATA8
  word(82, 0x0020); // a write cache
  word(83, 0x7400); // both flush commands, and LBA48
  word(84, 0x4000);
  word(85, 0x0020);
  word(86, 0x3400);
  word(87, 0x4000);
  word(88, 0x203f); // Ultra DMA modes 0-5, with 5 selected
  dword(100, low32(sectors));
  dword(102, high32(sectors));
  word(106, 0x4000); // 512-byte sectors
  word(217, 0x0001); // no rotation
  data[510] = 0xa5;
  data[511] = -data.reduce((sum, byte) => sum + byte, 0);
  return data;
}
