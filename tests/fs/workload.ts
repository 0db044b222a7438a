/** Random file operations, applied both to the FAT32 core and to a plain model of a file system. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { DiskError } from '../../host/disk/core';
import type { Volume } from '../../host/disk/volume';
import {
  fat32_create,
  fat32_forget,
  fat32_lookup,
  fat32_truncate,
  fat32_write,
} from '../../kernel/fs/fat32/core';
import { digest, pattern, type Tree } from './support';

const NAMES = [
  'a',
  'A',
  'b.txt',
  'B.TXT',
  'Mixed.Txt',
  'low.EXT',
  '.hidden',
  'two.dots.tar',
  'plus+comma,',
  'with a space',
  'exactly13char',
  'twenty-six characters long',
  '文件夹',
  'naïve.txt',
  'x'.repeat(200),
  ...Array.from({ length: 7 }, (_, i) => `shared prefix ${i}.text`),
];

const pick = fc.nat(1000);
const name = fc.constantFrom(...NAMES);
const size = fc.oneof(
  fc.constantFrom(0, 1, 511, 512, 513, 1024, 4096),
  fc.nat(3000),
  fc.nat(70_000),
);

/** `at` and `to` pick among the files or folders that exist by then. */
export const operation = fc.oneof(
  { weight: 4, arbitrary: fc.record({ kind: fc.constant('save' as const), at: pick, name, size }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant('create' as const), at: pick, name }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('mkdir' as const), at: pick, name }) },
  {
    weight: 4,
    arbitrary: fc.record({ kind: fc.constant('write' as const), at: pick, position: size, size }),
  },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('truncate' as const), at: pick }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('remove' as const), at: pick }) },
  {
    weight: 5,
    arbitrary: fc.record({ kind: fc.constant('rename' as const), at: pick, to: pick, name }),
  },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('forget' as const) }) },
);

export type Operation = typeof operation extends fc.Arbitrary<infer T> ? T : never;

/** An operation with its choices made, and the error that it should meet. */
export interface Step {
  kind: Operation['kind'];
  path: string;
  to?: string;
  position?: number;
  size?: number;
  seed?: number;
  expected?: 'EEXIST' | 'EISDIR' | 'ENOTDIR' | 'ENOTEMPTY' | 'EINVAL';
}

function perform(volume: Volume, { kind, path, to = '', position = 0, size = 0, seed = 0 }: Step) {
  const { core, fat } = volume;
  const names = path.split('/').slice(1);
  const node = (steps: string[]) =>
    steps.reduce((folder, step) => core.run('find', fat32_lookup(fat, folder, step)), fat.root);
  const actions = {
    forget: () => fat32_forget(fat.root),
    save: () => volume.writeFile(path, pattern(size, seed)),
    create: () => core.run(kind, fat32_create(fat, node(names.slice(0, -1)), names.at(-1)!)),
    mkdir: () => volume.mkdir(path),
    write: () => core.run(kind, fat32_write(fat, node(names), position, pattern(size, seed))),
    truncate: () => core.run(kind, fat32_truncate(fat, node(names))),
    remove: () => volume.remove(path),
    rename: () => volume.rename(path, to, { overwrite: true }),
  };
  try {
    actions[kind]();
    return undefined;
  } catch (error) {
    if (!(error instanceof DiskError)) throw error;
    return error.kind;
  }
}

export class Model {
  /** A folder has no bytes. */
  private readonly nodes = new Map<string, Buffer | null>();
  private steps = 0;

  tree(): Tree {
    return Object.fromEntries(
      [...this.nodes].map(([path, bytes]) => [path, bytes ? digest(bytes) : 'folder']),
    );
  }

  /** Runs an operation on both sides, which must agree on whether it fails, and why. */
  apply(volume: Volume, op: Operation) {
    const step = this.take(op);
    if (step) expect(perform(volume, step), JSON.stringify(step)).toBe(step.expected);
  }

  /** Changes the model alone. Undefined if the operation has nothing to work on. */
  take(op: Operation): Step | undefined {
    const seed = this.steps++;
    if (op.kind === 'forget') return { kind: op.kind, path: '/' };
    const wanted =
      op.kind === 'remove' || op.kind === 'rename' ? 'any' : 'name' in op ? 'folder' : 'file';
    const path = this.choose(op.at, wanted);
    if (path === undefined) return undefined;

    switch (op.kind) {
      case 'save':
      case 'create':
      case 'mkdir': {
        const size = op.kind === 'save' ? op.size : 0;
        const step = { kind: op.kind, path: `${path}/${op.name}`, size, seed };
        const old = this.existing(step.path);
        if (old && op.kind !== 'save') return { ...step, expected: 'EEXIST' };
        if (old && !this.nodes.get(old)) return { ...step, expected: 'EISDIR' };
        this.nodes.set(old ?? step.path, op.kind === 'mkdir' ? null : pattern(size, seed));
        return step;
      }
      case 'write': {
        if (op.size === 0) return undefined;
        const old = this.nodes.get(path)!;
        const bytes = Buffer.alloc(Math.max(old.length, op.position + op.size));
        bytes.set(old);
        bytes.set(pattern(op.size, seed), op.position);
        this.nodes.set(path, bytes);
        return { kind: op.kind, path, position: op.position, size: op.size, seed };
      }
      case 'truncate':
        this.nodes.set(path, Buffer.alloc(0));
        return { kind: op.kind, path };
      case 'remove': {
        const step = { kind: op.kind, path: path.toUpperCase() };
        if (this.below(path).length > 0) return { ...step, expected: 'ENOTEMPTY' };
        this.nodes.delete(path);
        return step;
      }
      case 'rename': {
        const to = `${this.choose(op.to, 'folder')}/${op.name}`;
        return { kind: op.kind, path, to, expected: this.rename(path, to) };
      }
    }
  }

  private choose(index: number, wanted: 'file' | 'folder' | 'any') {
    const paths = [...this.nodes]
      .filter(([, bytes]) => wanted === 'any' || (wanted === 'file') === !!bytes)
      .map(([path]) => path);
    if (wanted === 'folder') paths.push('');
    return paths[index % paths.length] as string | undefined;
  }

  private existing(path: string) {
    return [...this.nodes.keys()].find((other) => other.toUpperCase() === path.toUpperCase());
  }

  private below(path: string) {
    return [...this.nodes.keys()].filter((other) => other.startsWith(`${path}/`));
  }

  private rename(from: string, to: string): Step['expected'] {
    if (to.startsWith(`${from}/`)) return 'EINVAL';
    const old = this.existing(to);
    if (old && old !== from) {
      const isFolder = !this.nodes.get(old);
      if (isFolder !== !this.nodes.get(from)) return isFolder ? 'EISDIR' : 'ENOTDIR';
      if (this.below(old).length > 0) return 'ENOTEMPTY';
      to = old;
    }
    for (const path of [from, ...this.below(from)]) {
      const bytes = this.nodes.get(path) ?? null;
      this.nodes.delete(path);
      this.nodes.set(to + path.slice(from.length), bytes);
    }
    return undefined;
  }
}
