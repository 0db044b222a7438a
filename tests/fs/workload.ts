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
    const { expected, act } = this.plan(volume, op) ?? {};
    let failure: string | undefined;
    try {
      act?.();
    } catch (error) {
      if (!(error instanceof DiskError)) throw error;
      failure = error.kind;
    }
    expect(failure, JSON.stringify(op)).toBe(expected);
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

  /** Changes the model, and gives the matching action with the error that it should meet. */
  private plan(
    volume: Volume,
    op: Operation,
  ): { expected?: string; act: () => unknown } | undefined {
    const { core, fat } = volume;
    const node = (path: string) =>
      path
        .split('/')
        .slice(1)
        .reduce((folder, step) => core.run('find', fat32_lookup(fat, folder, step)), fat.root);
    const seed = this.steps++;

    switch (op.kind) {
      case 'forget':
        return { act: () => fat32_forget(fat.root) };
      case 'save':
      case 'create':
      case 'mkdir': {
        const folder = this.choose(op.at, 'folder')!;
        const path = `${folder}/${op.name}`;
        const old = this.existing(path);
        if (op.kind === 'save') {
          const bytes = pattern(op.size, seed);
          const act = () => volume.writeFile(path, bytes);
          if (old && !this.nodes.get(old)) return { expected: 'EISDIR', act };
          this.nodes.set(old ?? path, bytes);
          return { act };
        }
        if (!old) this.nodes.set(path, op.kind === 'mkdir' ? null : Buffer.alloc(0));
        const create = () => core.run('create', fat32_create(fat, node(folder), op.name));
        return {
          expected: old && 'EEXIST',
          act: op.kind === 'mkdir' ? () => volume.mkdir(path) : create,
        };
      }
      case 'write': {
        const path = this.choose(op.at, 'file');
        if (!path || op.size === 0) return undefined;
        const old = this.nodes.get(path)!;
        const bytes = Buffer.alloc(Math.max(old.length, op.position + op.size));
        bytes.set(old);
        bytes.set(pattern(op.size, seed), op.position);
        this.nodes.set(path, bytes);
        return {
          act: () =>
            core.run('write', fat32_write(fat, node(path), op.position, pattern(op.size, seed))),
        };
      }
      case 'truncate': {
        const path = this.choose(op.at, 'file');
        if (!path) return undefined;
        this.nodes.set(path, Buffer.alloc(0));
        return { act: () => core.run('truncate', fat32_truncate(fat, node(path))) };
      }
      case 'remove': {
        const path = this.choose(op.at, 'any');
        if (!path) return undefined;
        const act = () => volume.remove(path.toUpperCase());
        if (this.below(path).length > 0) return { expected: 'ENOTEMPTY', act };
        this.nodes.delete(path);
        return { act };
      }
      case 'rename': {
        const from = this.choose(op.at, 'any');
        if (!from) return undefined;
        const to = `${this.choose(op.to, 'folder')}/${op.name}`;
        return {
          expected: this.rename(from, to),
          act: () => volume.rename(from, to, { overwrite: true }),
        };
      }
    }
  }

  private rename(from: string, to: string) {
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
