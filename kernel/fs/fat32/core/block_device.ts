/**
 * All that the FAT32 core knows of the world. The kernel puts its block cache behind this
 * interface, and the `dragonos` command puts an image file there.
 */
import { is_err, type Errno } from '../../../lib/errno';
import type { MaySleep } from '../../../sched/may_sleep';

/** A volume's own sectors may be larger; they are then several of these. */
export const SECTOR_SIZE = 512;

/**
 * Buffers hold whole sectors. The core survives a power cut if the device keeps two promises:
 * a sector is written whole or not at all, and sectors are written in the order given.
 */
export interface BlockDevice {
  readonly sector_count: number;
  read(sector: number, into: Uint8Array): MaySleep<0 | Errno>;
  write(sector: number, data: Uint8Array): MaySleep<0 | Errno>;
}

/** A stretch of a buffer that is either whole sectors or part of one. */
interface Piece {
  readonly sector: number;
  /** Bytes of the sector that come before the piece. */
  readonly skip: number;
  readonly bytes: Uint8Array;
}

/** Cuts a transfer into at most three pieces: a ragged head, whole sectors, and a ragged tail. */
function split(position: number, buffer: Uint8Array): Piece[] {
  const pieces: Piece[] = [];
  for (let done = 0; done < buffer.length;) {
    const skip = (position + done) % SECTOR_SIZE;
    const left = buffer.length - done;
    const ragged = skip > 0 || left < SECTOR_SIZE;
    const length = ragged ? Math.min(left, SECTOR_SIZE - skip) : left - (left % SECTOR_SIZE);
    const sector = (position + done - skip) / SECTOR_SIZE;
    pieces.push({ sector, skip, bytes: buffer.subarray(done, done + length) });
    done += length;
  }
  return pieces;
}

/** Fills `into` from any byte position. */
export function* read_at(
  device: BlockDevice,
  position: number,
  into: Uint8Array,
): MaySleep<0 | Errno> {
  for (const { sector, skip, bytes } of split(position, into)) {
    const whole = bytes.length < SECTOR_SIZE ? new Uint8Array(SECTOR_SIZE) : bytes;
    const result = yield* device.read(sector, whole);
    if (is_err(result)) return result;
    if (whole !== bytes) bytes.set(whole.subarray(skip, skip + bytes.length));
  }
  return 0;
}

/** Writes at any byte position, keeping the rest of a sector that is only partly covered. */
export function* write_at(
  device: BlockDevice,
  position: number,
  data: Uint8Array,
): MaySleep<0 | Errno> {
  for (const { sector, skip, bytes } of split(position, data)) {
    let whole = bytes;
    if (bytes.length < SECTOR_SIZE) {
      whole = new Uint8Array(SECTOR_SIZE);
      const read = yield* device.read(sector, whole);
      if (is_err(read)) return read;
      whole.set(bytes, skip);
    }
    const result = yield* device.write(sector, whole);
    if (is_err(result)) return result;
  }
  return 0;
}

/** Reads into a new buffer. */
export function* load(
  device: BlockDevice,
  position: number,
  length: number,
): MaySleep<Uint8Array | Errno> {
  const bytes = new Uint8Array(length);
  const result = yield* read_at(device, position, bytes);
  return is_err(result) ? result : bytes;
}
