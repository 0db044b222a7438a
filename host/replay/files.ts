/** Recordings on the host's disk. */
import * as fs from 'node:fs';
import { openImage } from '../disk/image';
import { attempt, UserError } from '../errors';
import {
  decodeRecording,
  encodeStart,
  isRecording,
  MAX_RECORDING_BYTES,
  type Recording,
  type Start,
} from './format';

const SIGNATURE_BYTES = 32;

export function readRecording(file: string): Recording {
  return attempt(`read the recording ${file}`, () => {
    const stats = fs.statSync(file);
    if (!stats.isFile()) throw new UserError(`cannot read the recording ${file}: it is not a file`);
    if (!startsAsRecording(file)) throw new UserError(`${file} is not a DragonOS recording`);
    if (stats.size > MAX_RECORDING_BYTES) throw new UserError(`${file} is over the 1 GiB limit`);
    return decodeRecording(fs.readFileSync(file), file);
  });
}

/** Replaces an older recording, but no other file. The worker appends the rest. */
export function createRecording(
  file: string,
  start: Omit<Start, 'sectorCount'>,
  diskPath: string,
): void {
  const image = openImage(diskPath, { write: false });
  image.close();
  attempt(`write the recording ${file}`, () => {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (stats && (!stats.isFile() || (stats.size > 0 && !startsAsRecording(file)))) {
      throw new UserError(`cannot record to ${file}: it exists and is not a recording`);
    }
    fs.writeFileSync(file, encodeStart({ ...start, sectorCount: image.sectorCount }));
  });
}

function startsAsRecording(file: string): boolean {
  const fd = fs.openSync(file, 'r');
  try {
    const bytes = Buffer.alloc(SIGNATURE_BYTES);
    fs.readSync(fd, bytes);
    return isRecording(bytes);
  } finally {
    fs.closeSync(fd);
  }
}
