/** Runs the kernel's FAT32 core on the host, where nothing sleeps and a failure is an exception. */
import type { BlockDevice } from '../../kernel/fs/fat32/core';
import * as errno from '../../kernel/lib/errno';
import type { MaySleep } from '../../kernel/sched/may_sleep';
import type { Disk } from '../../machine/types';
import { attempt, errorMessage, UserError } from '../errors';
import { openImage } from './image';

const CAUSES = {
  ENOENT: 'no such file or folder',
  EEXIST: 'it already exists',
  ENOTDIR: 'not a folder',
  EISDIR: 'it is a folder',
  ENOTEMPTY: 'the folder is not empty',
  ENOSPC: 'the disk is full',
  EFBIG: 'a FAT32 file must be smaller than 4 GiB',
  ENAMETOOLONG: 'a name can have at most 255 characters',
  EINVAL: 'a name cannot hold " * / : < > ? \\ | or a control character, or end in a dot or space',
  EROFS: 'the volume is read-only',
  EIO: 'the image cannot be read',
} as const;

export type Cause = keyof typeof CAUSES;

export class DiskError extends UserError {
  /** `what` completes "cannot …"; `detail` stands in for the usual words for `kind`. */
  constructor(
    what: string,
    readonly kind: Cause,
    readonly detail: string = CAUSES[kind],
  ) {
    super(printable(`cannot ${what}: ${detail}`));
  }
}

/** Names come from the image, and must not be able to steer a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}

export function causeOf(code: errno.Errno): Cause {
  return (Object.keys(CAUSES) as Cause[]).find((name) => errno[name] === code) ?? 'EIO';
}

export class CoreRunner {
  readonly device: BlockDevice;
  private explanation: string | undefined;

  constructor(disk: Disk) {
    const guarded = (what: string, transfer: () => void): 0 | errno.Errno => {
      try {
        attempt(what, transfer);
        return 0;
      } catch (error) {
        this.report(errorMessage(error));
        return errno.EIO;
      }
    };
    this.device = {
      sector_count: disk.sectorCount,
      *read(sector, into) {
        return guarded('read the image', () => disk.read(sector, into));
      },
      *write(sector, data) {
        return guarded('write the image', () => disk.write(sector, data));
      },
    };
  }

  /** Keeps the core's explanation of the failure that is about to be returned. */
  report(message: string): void {
    this.explanation ??= message;
  }

  /** Runs a core call to its end. `what` completes "cannot …". */
  run<T>(what: string, call: MaySleep<T | errno.Errno>): T {
    this.explanation = undefined;
    let step = call.next();
    while (!step.done) step = call.next();
    if (errno.is_err(step.value)) throw new DiskError(what, causeOf(step.value), this.explanation);
    return step.value;
  }
}

/** Runs one core call that reads an image and needs no mounted volume. */
export function withCore<T>(
  file: string,
  call: (device: BlockDevice) => MaySleep<T | errno.Errno>,
): T {
  const image = openImage(file, { write: false });
  try {
    const core = new CoreRunner(image);
    return core.run(`read ${file}`, call(core.device));
  } finally {
    image.close();
  }
}
