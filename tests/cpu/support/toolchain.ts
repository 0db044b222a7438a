/** Builds tests/cpu/programs with the host's compilers. One object file serves every platform. */
import * as path from 'node:path';
import { runTool, tempFolder } from '../../support/tools';

const PROGRAMS = path.join(__dirname, '../programs');

export type Platform = 'linux' | 'dragonos' | 'qemu';

const FREESTANDING = [
  '-ffreestanding',
  '-fno-pie',
  '-fno-stack-protector',
  '-fno-math-errno',
  '-fwrapv',
  '-w',
  `-I${PROGRAMS}`,
];
const STATIC = ['-nostdlib', '-static', '-no-pie', '-Wl,--build-id=none'];

export function compileObject(compiler: string, source: string, ...flags: string[]) {
  const object = path.join(tempFolder(), 'program.o');
  runTool(compiler, ...FREESTANDING, ...flags, '-c', path.resolve(PROGRAMS, source), '-o', object);
  return object;
}

/** An executable that prints the checksum that `workload(size)` gives. */
export function link(
  objects: string[],
  platform: Platform,
  workload: string,
  size: number,
  ...flags: string[]
) {
  const elf = path.join(tempFolder(), `${workload}.elf`);
  const defines = [`-DON_${platform.toUpperCase()}`, `-DWORKLOAD=${workload}`, `-DSIZE=${size}`];
  const stub = platform === 'qemu' ? [path.join(PROGRAMS, 'multiboot.S'), '-Wl,-e,boot'] : [];
  const inputs = [...stub, path.join(PROGRAMS, 'start.c'), ...objects, '-lgcc'];
  runTool('gcc', '-O1', ...FREESTANDING, ...STATIC, ...defines, ...flags, ...inputs, '-o', elf);
  // QEMU's Multiboot loader takes only 32-bit ELF files.
  if (platform === 'qemu') runTool('objcopy', '-O', 'elf32-i386', elf);
  return elf;
}
