/** A project whose kernel has experiments in it. `mkdir NAME` in its shell runs the one called so. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import { newProject, plant } from '../support/boot';

export const LAB = 'kernel/lab.ts';

const SOURCE = `\
import { cli, hlt, read8, write8, type PhysAddr, type VirtAddr } from '@dragonos/hal';
import { O_CREAT, O_RDWR } from './fs/vfs/fcntl';
import { traceback } from './debug/traceback';
import { ENOENT } from './lib/errno';
import { kfifo_alloc, kfifo_in_bytes, type Kfifo } from './lib/kfifo';
import { list_append, list_create } from './lib/list';
import { printk } from './lib/printk';
import { virt_2_phys } from './mm/address';
import { kfree, kzalloc } from './mm/slab';
import { kthread_detach, kthread_run } from './process/kthread';
import type { Task } from './process/task';
import type { MaySleep } from './sched/may_sleep';
import { udelay, sleep_ns } from './time/sleep';

enum Colour {
  RED,
  GREEN,
}

let rounds = 0;

function square(n: number): number {
  const product = n * n;
  return product;
}

function* nap(who: string, naps: number): MaySleep<number> {
  for (let i = 0; i < naps; i++) {
    const before = who + i;
    yield* sleep_ns(3_000_000);
    rounds += before.length;
  }
  return 0; // woken
}

function* spawn(who: string, naps: number): MaySleep<void> {
  kthread_detach((yield* kthread_run(() => nap(who, naps), null, who)) as Task);
}

function* doze(): MaySleep<number> {
  yield* sleep_ns(3600e9);
  return 0;
}

function forever(): void {
  while (rounds >= 0);
}

function descend(depth: number): number {
  return descend(depth + 1) + 1;
}

function scribble(addr: VirtAddr, value: number): void {
  write8(addr, value);
}

function show(block: VirtAddr, colour: Colour, flags: number): void {
  const frame: PhysAddr = virt_2_phys(block);
  const result = ENOENT;
  // The bundler renames this, since a module has a variable of the same name.
  const current = flags & O_CREAT ? 'mine' : 'not';
  const queue = list_create<{ name: string }>();
  for (const name of ['first', 'second']) list_append(queue, list_create({ name }));
  const fifo = kfifo_alloc(8) as Kfifo;
  kfifo_in_bytes(fifo, Uint8Array.of(7, 8, 9));
  const box = { size: 1 };
  let count = 3;
  printk('%s %d %d\\n', current, frame - frame, result + colour); // shown
  printk('count %d, size %d, byte %d\\n', count++, box.size, read8(block));
}

export const experiments: Record<string, () => MaySleep<void>> = {
  *sum() {
    let total = 0;

    // A comment is no place to stop.
    for (let i = 1; i <= 5; i++) {
      total += square(i);
    }
    udelay(20_000);
    printk('total %d\\n', total);
  },
  *squares() {
    for (let i = 0; i < 5000; i++) square(i);
  },
  *naps() {
    yield* spawn('rival', 40);
    yield* nap('shell', 2);
    printk('napped %d\\n', rounds);
  },
  *crowd() {
    for (let i = 0; i < 200; i++) kthread_detach((yield* kthread_run(doze, null, 'dozer')) as Task);
  },
  *values() {
    show(kzalloc(32) as VirtAddr, Colour.GREEN, O_RDWR | O_CREAT);
  },
  *writes() {
    const block = kzalloc(32) as VirtAddr;
    scribble(block, 1);
    yield* sleep_ns(1_000_000);
    scribble(block, 2);
    scribble((block + 16) as VirtAddr, 3);
    printk('wrote %d\\n', read8(block));
  },
  *spin() {
    printk('spinning\\n');
    for (;;);
  },
  *juggle() {
    printk('juggling\\n');
    for (;;) {
      try {
        throw new Error('caught');
      } catch {
        rounds++;
      }
    }
  },
  *trace() {
    traceback();
  },
  *crash() {
    for (const victim of [{ inner: { depth: 1 } }, { inner: undefined }]) {
      const clue = 'in the block';
      printk('%s %d\\n', clue, victim.inner!.depth);
    }
  },
  *abyss() {
    descend(0);
  },
  *freeze() {
    const last_words = 'goodbye';
    cli();
    hlt();
    printk(last_words);
  },
  *stale() {
    const stale = kzalloc(32) as VirtAddr;
    kfree(stale);
    write8(stale, 1);
  },
};
`;

export function labProject(name?: string, encode = (text: string) => text) {
  const project = newProject(name);
  fs.writeFileSync(path.join(project, LAB), encode(SOURCE));
  plant(
    project,
    'kernel/fs/vfs/names.ts',
    /(export function\* sys_mkdir[^]*?return path;)([^]*)/,
    `$1\n  if (path in experiments) return yield* experiments[path](), 0;$2
import { experiments } from '../../lab';\n`,
  );
  return project;
}

/** Copies a C fixture into the project, where a debugger would look for it. */
export function addSource(project: string, fixture: string) {
  const file = path.join(project, fixture);
  fs.copyFileSync(path.join(__dirname, 'fixtures', fixture), file);
  return file;
}
