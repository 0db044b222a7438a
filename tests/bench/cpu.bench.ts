/**
 * The same object code run natively, on QEMU, on our machine, and on ours under the debugger with a
 * kernel breakpoint set. Each time is the wall time of a whole process, start-up included, and the
 * least of `CPU_BENCH_RUNS` runs. Every run must print the native run's checksum.
 */
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import * as path from 'node:path';
import { installPackages, missingPackages } from '../../scripts/systemTools';
import { largeProgram } from '../cpu/support/largeProgram';
import { compileObject, link } from '../cpu/support/toolchain';
import { Client } from '../dap/client';
import { newProject, runProgram } from '../support/boot';
import { requireTool, tempFolder } from '../support/tools';

const QEMU = 'qemu-system-x86_64';
const QEMU_OPTIONS =
  '-accel tcg -m 256 -nodefaults -display none -no-reboot -debugcon stdio -device isa-debug-exit,iobase=0xf4';
const RUNS = Number(process.env.CPU_BENCH_RUNS ?? 1);
const RESULT = /result [0-9a-f]{16}/;

function workloads() {
  const small = compileObject('gcc', 'workloads.c', '-O2');
  const source = path.join(tempFolder(), 'large.c');
  fs.writeFileSync(source, largeProgram(2500));
  const large = compileObject('gcc', source, '-O1');
  return [
    ['Memory loops', small, 'memory', 30],
    ['Sorting', small, 'sorting', 25],
    ['Hashing', small, 'hashing', 600],
    ['Deep recursion', small, 'recursion', 4000],
    ['Floating point', small, 'floating', 2500],
    ['Indirect jumps', small, 'indirect', 8000],
    ['Large code, run once', large, 'large', 1],
    ['Large code, run 100 times', large, 'large', 100],
  ] as const;
}

async function debugged(project: string, elf: string) {
  const client = new Client(project);
  try {
    await client.boot({ add: { [elf]: '/test.elf' }, init: '/test.elf', memory: 512 }, () =>
      client.breakIn('sys_mkdir'),
    );
    return await client.sees(RESULT);
  } finally {
    await client.close();
  }
}

async function time(run: () => string | Promise<string>, expected?: string) {
  let seconds = Infinity;
  let result: string | undefined;
  for (let i = 0; i < RUNS; i++) {
    const start = performance.now();
    const output = await run();
    seconds = Math.min(seconds, (performance.now() - start) / 1000);
    result = RESULT.exec(output)?.[0];
    if (!result || result !== (expected ?? result))
      throw new Error(`Expected "${expected}", but got:\n${output}`);
  }
  return { seconds, result };
}

function printRow(name: string, [native, qemu, ours, debug]: number[]) {
  const seconds = [native, qemu, ours, debug].map((value) => `${value.toFixed(2)} s`);
  const ratios = [ours / qemu, debug / ours].map((value) => value.toFixed(2));
  console.log(`| ${[name, ...seconds, ...ratios].join(' | ')} |`);
}

async function main() {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    console.log(
      `This benchmark runs x86-64 Linux code natively, and this is ${process.platform} on ${process.arch}.`,
    );
    return;
  }
  installPackages(missingPackages({ [QEMU]: 'qemu-system-x86', gcc: 'gcc' }));
  const output = (command: string, ...args: string[]) =>
    spawnSync(command, args, { encoding: 'utf8' }).stdout;
  const project = newProject();
  const rows: number[][] = [];

  console.log('| Workload | Native | QEMU | Ours | Debugged | Ours / QEMU | Debugged / ours |');
  console.log(`|${' --- |'.repeat(7)}`);
  for (const [name, object, entry, size] of workloads()) {
    const [linux, multiboot, elf] = (['linux', 'qemu', 'dragonos'] as const).map((platform) =>
      link([object], platform, entry, size),
    );
    const native = await time(() => output(linux));
    const others = [
      await time(
        () => output(requireTool(QEMU), ...QEMU_OPTIONS.split(' '), '-kernel', multiboot),
        native.result,
      ),
      await time(async () => (await runProgram(elf)).stdout, native.result),
      await time(() => debugged(project, elf), native.result),
    ];
    rows.push([native, ...others].map(({ seconds }) => seconds));
    printRow(name, rows.at(-1)!);
  }
  printRow(
    'Total',
    rows.reduce((sums, row) => sums.map((sum, i) => sum + row[i])),
  );
}

void main();
