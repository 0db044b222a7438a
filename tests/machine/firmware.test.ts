import * as fs from 'node:fs';
import * as path from 'node:path';
import { expect, test } from 'vitest';
import { runTool, tempFolder } from '../support/tools';
import { onPc, Pc } from './rig';

function tags(pc: Pc) {
  const { info } = pc.entry;
  const block = Buffer.from(pc.bytes(info, pc.hal.read32(info)));
  const found = new Map<number, Buffer>();
  for (let at = 8; at < block.length; at += (block.readUInt32LE(at + 4) + 7) & ~7) {
    found.set(block.readUInt32LE(at), block.subarray(at + 8, at + block.readUInt32LE(at + 4)));
  }
  return found;
}

function acpiTables(pc: Pc) {
  const area = Buffer.from(pc.bytes(0xe_0000, 0x2_0000));
  const rsdp = area.subarray(area.indexOf('RSD PTR ')).subarray(0, 36);
  const read = (address: number) => Buffer.from(pc.bytes(address, pc.hal.read32(address + 4)));
  const [rsdt, xsdt] = [16, 24].map((at) => read(rsdp.readUInt32LE(at)));
  const tables = [rsdt, xsdt];
  for (let at = 36; at < xsdt.length; at += 8) tables.push(read(xsdt.readUInt32LE(at)));
  const fadt = tables.find((table) => table.toString('latin1', 0, 4) === 'FACP')!;
  tables.push(read(fadt.readUInt32LE(40)));
  return { rsdp, fadt, byName: new Map(tables.map((t) => [t.toString('latin1', 0, 4), t])) };
}

const sum = (bytes: Buffer) => bytes.reduce((total, byte) => total + byte, 0) & 0xff;

test('the Multiboot2 information describes the machine', () => {
  const font = Uint8Array.of(1, 2, 3);
  const options = { commandLine: 'init=/é', modules: [{ name: 'font', bytes: font }] };
  onPc((pc) => {
    const found = tags(pc);
    expect(pc.entry.magic).toBe(0x36d76289);
    expect([...found.keys()].at(-1)).toBe(0);
    expect(found.get(1)!.toString()).toBe('init=/é\0');

    const module = found.get(3)!;
    const start = module.readUInt32LE(0);
    expect(pc.bytes(start, module.readUInt32LE(4) - start)).toEqual(font);
    expect(module.toString('utf8', 8)).toBe('font\0');

    const map = found.get(6)!;
    const available = [];
    for (let at = 8; at < map.length; at += map.readUInt32LE(0)) {
      if (map.readUInt32LE(at + 16) === 1)
        available.push([0, 8].map((n) => map.readUInt32LE(at + n)));
    }
    expect(available).toEqual([
      [0, 0x9fc00],
      [0x10_0000, 63 << 20],
    ]);

    const screen = found.get(8)!;
    const address = pc.pci(0x1234, 0x1111).bar(0);
    expect([0, 8, 12, 16].map((at) => screen.readUInt32LE(at))).toEqual([address, 5760, 1440, 900]);
    expect(found.get(15)).toEqual(acpiTables(pc).rsdp);
  }, options);
});

test('modules that do not fit are refused', () => {
  const pc = new Pc({ modules: [{ name: 'big', bytes: new Uint8Array(15 << 20) }] });
  expect(pc.run(() => {})).toEqual({
    kind: 'halted',
    reason: 'the boot modules do not fit below 16 MiB',
  });
});

test('iasl reads every ACPI table without complaint, and compiles the DSDT again', () => {
  const folder = tempFolder();
  const text: Record<string, string> = {};
  onPc(
    (pc) => {
      const { rsdp, byName } = acpiTables(pc);
      expect([sum(rsdp.subarray(0, 20)), sum(rsdp)]).toEqual([0, 0]);
      for (const [name, table] of byName) {
        expect(sum(table), name).toBe(0);
        fs.writeFileSync(path.join(folder, `${name}.dat`), table);
        runTool('iasl', '-d', path.join(folder, `${name}.dat`));
        text[name] = fs.readFileSync(path.join(folder, `${name}.dsl`), 'utf8');
        expect(text[name], name).not.toMatch(/incorrect|invalid|error|terminates|\*\*\*\*/i);
      }
    },
    { cpus: 3, keyboard: 'usb' },
  );
  expect(Object.keys(text).sort()).toEqual([
    'APIC',
    'DSDT',
    'FACP',
    'HPET',
    'MCFG',
    'RSDT',
    'XSDT',
  ]);
  expect(text.APIC.match(/\[Processor Local APIC\]/g)).toHaveLength(3);
  expect(text.APIC).toMatch(/Source : 00\n.*Interrupt : 00000002/);
  expect(text.FACP).toMatch(/RTC Century Index : 32/);
  expect(text.FACP).toMatch(/Reset Register Supported \(V2\) : 1/);
  expect(text.HPET).toMatch(/Address : 00000000FED00000/);
  expect(text.MCFG).toMatch(/Base Address : 00000000B0000000/);
  expect(text.DSDT).toMatch(/Name \(_S5, Package \(0x04\)/);
  expect(text.DSDT).toMatch(/EisaId \("PNP0A08"\)/);
  expect(runTool('iasl', path.join(folder, 'DSDT.dsl'))).toMatch(/ 0 Errors, 0 Warnings/);
});

test("the tables lead to the power button's interrupt and to power-off", () => {
  const outcome = onPc((pc) => {
    const { hal } = pc;
    const { fadt, byName } = acpiTables(pc);
    const [event, control] = [56, 64].map((at) => fadt.readUInt32LE(at));
    const aml = byName.get('DSDT')!;
    const sleepType = aml[aml.indexOf('_S5_') + 8];

    pc.route(fadt.readUInt16LE(46), 0x8049);
    const runs = pc.handle(0x49, () => hal.outw(event, hal.inw(event)));
    pc.input({ kind: 'powerButton' });
    expect([runs.length, hal.inw(event)]).toEqual([0, 0x100]);
    hal.outw(event + 2, 0x100);
    pc.spin(1000);
    expect([runs.length, hal.inw(event)]).toEqual([1, 0]);

    const ticks = hal.inl(fadt.readUInt32LE(76));
    pc.spin(1_000_000);
    expect(hal.inl(fadt.readUInt32LE(76)) - ticks).toBeCloseTo(3580, -1);

    hal.outw(control, (1 << 13) | ((sleepType ^ 1) << 10));
    hal.outw(control, (1 << 13) | (sleepType << 10));
  });
  expect(outcome).toEqual({ kind: 'powerOff' });
});
