/** Small programs for a `Rig`, written in Intel syntax and assembled by clang on any host. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import { runTool, tempFolder } from '../../support/tools';
import { registers, type Rig } from './rig';

export const ORIGIN = 0x40_0000;
const STACK = 0x80_0000;

const SHT_PROGBITS = 1;
const SHT_SYMTAB = 2;
const SYMBOL_SIZE = 24;

export interface Program {
  bytes: Buffer;
  /** Each label's address, with the program at `ORIGIN`. */
  at: Record<string, number>;
}

const assembled = new Map<string, Program>();

export function assemble(source: string) {
  if (!assembled.has(source)) assembled.set(source, runAssembler(source));
  return assembled.get(source)!;
}

function runAssembler(source: string): Program {
  const [file, object] = ['test.s', 'test.o'].map((name) => path.join(tempFolder(), name));
  fs.writeFileSync(file, `.intel_syntax noprefix\n${source}\n`);
  runTool('clang', '--target=x86_64-linux-gnu', '-c', file, '-o', object);
  const elf = fs.readFileSync(object);
  const sections = Array.from({ length: elf.readUInt16LE(60) }, (_, i) => {
    const header = elf.subarray(elf.readUInt32LE(40) + 64 * i);
    const data = elf.subarray(header.readUInt32LE(24)).subarray(0, header.readUInt32LE(32));
    return { type: header.readUInt32LE(4), link: header.readUInt32LE(40), data };
  });
  const [text, symbols] = [SHT_PROGBITS, SHT_SYMTAB].map((type) =>
    sections.find((section) => section.type === type),
  );
  const at: Program['at'] = {};
  for (let offset = 0; symbols && offset < symbols.data.length; offset += SYMBOL_SIZE) {
    const name = sections[symbols.link].data.subarray(symbols.data.readUInt32LE(offset));
    at[name.toString('latin1', 0, name.indexOf(0))] =
      ORIGIN + symbols.data.readUInt32LE(offset + 8);
  }
  return { bytes: text!.data, at };
}

/** Maps the program and a page of stack in the current address space. */
export function load(rig: Rig, { bytes }: Program, values: Parameters<typeof registers>[0] = {}) {
  rig.mapRange(ORIGIN, bytes.length);
  rig.mapRange(STACK - 1, 1, 'rw');
  rig.write(ORIGIN, bytes);
  return registers({ rip: ORIGIN, rsp: STACK, ...values });
}
