/** The booted kernel on real images, with fsck.fat and mtools as the judges. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createImage } from '../../host/disk/format';
import { DIST } from '../../host/paths';
import * as errno from '../../kernel/lib/errno';
import { compileFile, runProgram, shell } from '../support/boot';
import { partitioned, specimen } from './layouts';
import {
  digest,
  edit,
  expectClean,
  MIB,
  mkfs,
  mtool,
  mtoolsTree,
  OUR_OFFSET,
  ourTree,
  poke,
  scratchPath,
} from './support';
import { Model, operation } from './workload';

const SHELL = ['--add', `${path.join(DIST, 'bin', 'shell.elf')}=/bin/shell.elf`];

function source(name: string) {
  return path.join(__dirname, 'programs', name);
}

it('matches the model after random system calls, on either bus', async () => {
  const program = await compileFile(source('replay.c'), '-O2');
  const volumes = [
    { bus: 'ahci', offset: 0, image: mkfs(300, '-S', '4096', '-s', '1') },
    {
      bus: 'ide',
      offset: MIB,
      image: partitioned(36, 'label: gpt\n1MiB,34MiB', { 1: mkfs(34, '-f', '1') }),
    },
  ];
  const workloads = fc.sample(
    fc.array(operation, { minLength: 500, maxLength: 500 }),
    volumes.length,
  );
  for (const [i, { bus, offset, image }] of volumes.entries()) {
    const model = new Model();
    const steps = workloads[i].flatMap((op) =>
      op.kind === 'forget' ? [] : (model.take(op) ?? []),
    );
    const script = scratchPath();
    const lines = steps.flatMap((step) => [
      step.kind,
      step.path,
      step.to,
      step.position,
      step.size,
      step.seed,
    ]);
    fs.writeFileSync(script, `${lines.join('\n')}\n`);

    const options = [
      '--disk',
      image,
      '--disk-bus',
      bus,
      '--add',
      `${script}=/script`,
      '--checks',
      '--',
      'replay',
    ];
    const { status, stdout } = await runProgram(program, options);
    const results = [...stdout.matchAll(/^result (.*)$/gm)].map(([, result]) => Number(result));
    expect(results).toEqual(steps.map((step) => (step.expected ? errno[step.expected] : 0)));
    expect(status).toBe(0);
    expect(mtoolsTree(image, offset)).toEqual(model.tree());
    expectClean(image, offset);
  }
});

it('gets the corners of the calls right, and leaves a clean volume', async () => {
  const image = scratchPath('.img');
  createImage(image);
  const { stdout } = await runProgram(await compileFile(source('edges.c')), [
    '--disk',
    image,
    '--checks',
  ]);
  const cases = [...fs.readFileSync(source('edges.c'), 'utf8').matchAll(/^CASE\((\w+)\)/gm)];
  expect(stdout.match(/^(case|line) .*$/gm)?.sort()).toEqual(
    cases.map(([, name]) => `case ${name}: status 0, leaked 0`).sort(),
  );
  expectClean(image, OUR_OFFSET);
  expect(ourTree(image)['/dev']).toBeUndefined();
});

it("boots from the chosen partition, reads mtools' names, and hides the disk's own /dev", async () => {
  const image = partitioned(70, 'label: dos\n1MiB,31MiB,83\n32MiB,34MiB', {
    1: mkfs(31),
    32: mkfs(34, '-n', 'SECOND'),
  });
  const file = scratchPath();
  fs.writeFileSync(file, 'from mtools\n');
  mtool('mmd', image, 32 * MIB, '::dev');
  mtool('mcopy', image, 32 * MIB, file, '::龙 and dragon.txt');
  const { outputs } = await shell(
    ['ls /', 'cat /_ANDDR~1.TXT'],
    ['--disk', image, '--partition', '2', ...SHELL],
  );
  expect(outputs[0].match(/dev|龙 and dragon\.txt|SECOND/g)).toEqual(['dev', '龙 and dragon.txt']);
  expect(outputs[1]).toBe('from mtools\n');
  expect(ourTree(image, 1)).toEqual({});
});

it('names the damage on a volume, writes nothing, and carries on', async () => {
  const { image, link, startAt } = specimen(4);
  edit(image, (volume) => {
    volume.mkdir('/bin');
    volume.writeFile('/bin/shell.elf', fs.readFileSync(path.join(DIST, 'bin', 'shell.elf')));
    volume.writeFile('/good', Buffer.from('still here\n'));
  });
  link(8, 5);
  link(12, 11);
  startAt('INNER', 13);
  const before = digest(fs.readFileSync(image));

  const lines = ['cat /two', 'cat /sound', 'ls /outer/inner', 'mkdir /new', 'cat /good'];
  const { status, outputs } = await shell(lines, ['--disk', image]);
  expect(outputs).toEqual([
    expect.stringContaining('/two: it is cross-linked with /one'),
    expect.stringContaining('/sound: its chain loops back'),
    expect.stringContaining('/outer/inner: the folder contains itself'),
    expect.stringMatching(/read-only/i),
    'still here\n',
  ]);
  expect(status).toBe(0);
  expect(digest(fs.readFileSync(image))).toBe(before);
});

it('refuses to boot from an image that is not FAT32, in one line', async () => {
  const image = mkfs(1);
  poke(image, 0, Buffer.from('QFI\xfb'.padEnd(512, '\0'), 'latin1'));
  const { status, stderr } = await shell([], ['--disk', image]);
  expect(stderr).toMatch(/^.*qcow2.*qemu-img convert.*\n$/);
  expect(status).toBe(2);
});
