/**
 * One writer at a time for each image.
 *
 * Node has no file locks, so the lock is a folder beside the image. Each contender puts a claim
 * there and then looks for others; it has the lock only if it finds none. A claim has a name of
 * its own and records its process, so anyone can safely remove one whose process has died.
 */
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import * as path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt, errorCode, UserError } from '../errors';
import { birthOf, isAlive } from './liveness';

const ATTEMPTS = 4;
const MAX_BACK_OFF_MS = 15;
const STOP_TIMEOUT_MS = 5000;
const STOP_POLL_MS = 25;
/** The process id, and when that process began. */
const CLAIM_NAME = /^([1-9]\d*)-(\d*)-[\da-f-]+$/;

export interface Holder {
  readonly pid: number;
  /** Completes "the image is in use by …". */
  readonly description: string;
}

export interface ImageLock {
  release(): void;
}

/** A machine keeps its disk until it is stopped. Any other holder finishes by itself. */
export function isMachine(holder: Holder): boolean {
  return holder.description.includes('machine');
}

export class ImageBusyError extends UserError {
  constructor(
    readonly image: string,
    readonly holder: Holder,
  ) {
    const advice = isMachine(holder)
      ? `to stop it, run: dragonos disk stop "${image}"`
      : 'try again when it has finished';
    super(`${image} is in use by ${holder.description} (process ${holder.pid}); ${advice}`);
  }
}

const ownClaims = new Set<string>();

function lockFolder(image: string): string {
  const real = fs.existsSync(image)
    ? fs.realpathSync.native(image)
    : path.join(fs.realpathSync.native(path.dirname(image)), path.basename(image));
  return `${real}.lock`;
}

/** Something in the lock folder may vanish at any moment. */
function unlessGone<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Finds a live claim other than `own`, and clears dead ones on the way. */
function findHolder(folder: string, own?: string): Holder | undefined {
  for (const name of unlessGone(() => fs.readdirSync(folder)) ?? []) {
    const claim = path.join(folder, name);
    const [, pid, birth] = CLAIM_NAME.exec(name) ?? [];
    const stats = fs.statSync(claim, { throwIfNoEntry: false });
    if (claim === own || pid === undefined || !stats) continue;
    if (!isAlive(Number(pid), birth, stats.mtimeMs)) {
      fs.rmSync(claim, { force: true });
      continue;
    }
    const description = unlessGone(() => fs.readFileSync(claim, 'utf8'));
    if (description !== undefined)
      return { pid: Number(pid), description: description || 'a program' };
  }
  return undefined;
}

function withdraw(claim: string): void {
  ownClaims.delete(claim);
  if (ownClaims.size === 0) process.off('exit', withdrawAll);
  fs.rmSync(claim, { force: true });
  try {
    fs.rmdirSync(path.dirname(claim));
  } catch {
    // Someone else's claim is in it, or they have removed it already.
  }
}

function withdrawAll(): void {
  for (const claim of ownClaims) withdraw(claim);
}

function stake(claim: string, description: string): void {
  // The folder goes whenever its last claim does, perhaps between our two steps.
  while (!fs.existsSync(claim)) {
    fs.mkdirSync(path.dirname(claim), { recursive: true });
    unlessGone(() => fs.writeFileSync(claim, description));
  }
  if (ownClaims.size === 0) process.on('exit', withdrawAll);
  ownClaims.add(claim);
}

/** Takes the lock or throws `ImageBusyError`. `description` is a noun: "a running machine". */
export function lockImage(image: string, description: string): ImageLock {
  return attempt(`lock ${image}`, () => {
    const folder = lockFolder(image);
    const claim = path.join(folder, `${process.pid}-${birthOf(process.pid) ?? ''}-${randomUUID()}`);
    for (let tries = 1; ; tries++) {
      stake(claim, description);
      const holder = findHolder(folder, claim);
      if (!holder) return { release: () => withdraw(claim) };
      withdraw(claim);
      if (tries === ATTEMPTS) throw new ImageBusyError(image, holder);
      // Two contenders can see each other, and both withdraw.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.random() * MAX_BACK_OFF_MS);
    }
  });
}

export function imageHolder(image: string): Holder | undefined {
  return attempt(`look for the lock on ${image}`, () => findHolder(lockFolder(image)));
}

/** Waits a few seconds for the lock to come free. */
export async function waitUntilFree(image: string): Promise<void> {
  for (let waited = 0; ; waited += STOP_POLL_MS) {
    const holder = imageHolder(image);
    if (!holder) return;
    if (waited >= STOP_TIMEOUT_MS) {
      throw new UserError(`${holder.description} (process ${holder.pid}) did not stop`);
    }
    await sleep(STOP_POLL_MS);
  }
}

/** Ends the machine that has the image, if there is one, and says who it was. */
export async function stopHolder(image: string): Promise<Holder | undefined> {
  const holder = imageHolder(image);
  if (!holder) return undefined;
  if (!isMachine(holder)) throw new ImageBusyError(image, holder);
  attempt(`stop process ${holder.pid}`, () => process.kill(holder.pid));
  await waitUntilFree(image);
  return holder;
}
