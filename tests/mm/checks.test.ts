import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { dragonos, newProject, plant } from '../support/boot';

const FILE = 'kernel/ktest/test_bugs.ts';
const PANIC = 70;

const SOURCE = `
import { read8, write32, write8 } from '@dragonos/hal';
import { disk_read, disks } from '../drivers/block/block';
import { memset } from '../lib/string';
import { offset } from '../mm/address';
import { kfree, kmalloc } from '../mm/slab';
import { ktest_suite, must } from './ktest';

function allocate(size: number) {
  return must(kmalloc(size)); // allocated
}
function freed(size: number) {
  const block = allocate(size);
  kfree(block); // freed
  return block;
}

export const bugs_suite = ktest_suite('bugs', {
  stale() {
    const block = freed(40);
    for (let i = 0; i < 100; i++) allocate(40);
    read8(offset(block, 8)); // stale
  },
  twice() {
    kfree(freed(40)); // twice
  },
  middle() {
    kfree(offset(allocate(40), 8)); // middle
  },
  straddle() {
    write32(offset(allocate(80), 77), 0); // straddle
  },
  exact() {
    memset(allocate(4096), 0, 4097); // exact
  },
  far() {
    let block = allocate(1000);
    while (block % 4096 !== 0) block = allocate(1000);
    write8(offset(block, 3000), 0); // far
  },
  before() {
    allocate(1000);
    write8(offset(allocate(1000), -1), 0); // before
  },
  *dma_overrun() {
    yield* disk_read(disks[0], 0, 2, allocate(512)); // dma_overrun
  },
  *dma_stale() {
    yield* disk_read(disks[0], 0, 1, freed(512)); // dma_stale
  },
});
`;

let project: string;

beforeAll(() => {
  project = newProject();
  fs.writeFileSync(path.join(project, FILE), SOURCE);
  plant(project, 'kernel/ktest/suites.ts', 'lib_suite,', 'lib_suite, bugs_suite,');
  plant(
    project,
    'kernel/ktest/suites.ts',
    'import ',
    "import { bugs_suite } from './test_bugs';\nimport ",
  );
});

function place(marker: string) {
  return `${FILE}:${SOURCE.split('\n').findIndex((line) => line.endsWith(`// ${marker}`)) + 1}:`;
}

/** Runs one bug, and gives its report and the first of our lines in each of its stacks. */
async function report(bug: string, ...options: string[]) {
  const { stdout, status } = await dragonos(['test', `bugs/${bug}`, ...options], { cwd: project });
  expect(status, stdout).toBe(PANIC);
  const under = (heading: string) =>
    new RegExp(`^${heading}.*:\\n(?: +at .*\\n)*? +at .*\\((${FILE}:\\d+:)`, 'm').exec(stdout)?.[1];
  return {
    stdout,
    at: under('The transfer was started') ?? under('In task'),
    freed: under('The block was freed'),
    allocated: under('The block was allocated'),
  };
}

test.each([
  ['stale', 'use after free\nThe kernel reads byte 8 of the freed 40-byte kmalloc block', true],
  ['twice', 'double free\nkfree is given the freed 40-byte kmalloc block', true],
  ['middle', 'invalid free\nkfree is given byte 8 of the 40-byte kmalloc block', false],
  ['straddle', 'overrun\nThe kernel writes byte 80 of the 80-byte kmalloc block', false],
  ['exact', 'overrun\nThe kernel writes byte 4096 of the 4096-byte kmalloc block', false],
  ['far', 'stray access\nThe kernel writes 0x', false],
  ['before', 'underrun\nThe kernel writes byte -1 of the 1000-byte kmalloc block', false],
])('the bug "%s" stops at its line', async (bug, explanation, wasFreed) => {
  expect(await report(bug)).toEqual({
    stdout: expect.stringContaining(`Check failed: ${explanation}`),
    at: place(bug),
    freed: wasFreed ? place('freed') : undefined,
    allocated: place('allocated'),
  });
});

test('an overrun by DMA names the device and the block', async () => {
  expect(await report('dma_overrun')).toMatchObject({
    stdout: expect.stringMatching(
      /overrun\nA DMA transfer by .*AHCI.* writes byte 512 of the 512-byte/i,
    ),
    at: place('dma_overrun'),
    allocated: place('allocated'),
  });
});

test('DMA into a freed block shows where it was freed', async () => {
  expect(await report('dma_stale', '--disk-bus', 'ide')).toMatchObject({
    stdout: expect.stringMatching(/use after free\nA DMA transfer by .*IDE.* writes byte 0/i),
    at: place('dma_stale'),
    freed: place('freed'),
    allocated: place('allocated'),
  });
});
