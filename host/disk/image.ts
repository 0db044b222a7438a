/** A raw image file as a disk. */
import * as fs from 'node:fs';
import { SECTOR_SIZE, type Disk } from '../../machine/types';
import { attempt, UserError } from '../errors';

export interface Image extends Disk {
  close(): void;
}

/** Takes no lock: whoever writes must hold `lockImage`. */
export function openImage(file: string, { write }: { write: boolean }): Image {
  const stats = attempt(`open the disk image ${file}`, () => fs.statSync(file));
  // Opening a named pipe would wait for ever.
  if (!stats.isFile()) {
    const kind = stats.isDirectory() ? 'a folder' : 'not a regular file';
    throw new UserError(`cannot open the disk image ${file}: it is ${kind}`);
  }
  const fd = attempt(`open the disk image ${file}`, () => fs.openSync(file, write ? 'r+' : 'r'));

  return {
    // A file of less than a sector still gets one, so that its format can be named.
    sectorCount: Math.max(Math.floor(stats.size / SECTOR_SIZE), Math.sign(stats.size)),
    read(sector, into) {
      for (let done = 0; done < into.length;) {
        const count = fs.readSync(fd, into, done, into.length - done, sector * SECTOR_SIZE + done);
        if (count === 0) {
          if (stats.size >= SECTOR_SIZE) throw new UserError(`${file} has shrunk while in use`);
          into.fill(0, done);
          return;
        }
        done += count;
      }
    },
    write(sector, data) {
      writeFully(fd, data, sector * SECTOR_SIZE);
    },
    flush() {
      // Nothing is held back: a sector is in the file when `write` returns.
    },
    close() {
      fs.closeSync(fd);
    },
  };
}

export function writeFully(fd: number, data: Uint8Array, position: number): void {
  for (let done = 0; done < data.length;) {
    done += fs.writeSync(fd, data, done, data.length - done, position + done);
  }
}
