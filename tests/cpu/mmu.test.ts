/** The memory bus and the paging unit. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PAGE_SIZE, type WatchHit } from '../../machine/memory';
import { Access, PAGE_FAULT, walk } from '../../machine/mmu';
import { entryIndex, LARGE_PAGE_SIZE, Pte } from '../../machine/pageTables';
import { Rig } from './support/rig';

const ADDRESS = 0x7000_0020_0000;

test('an access needs its right at every level, in either half of the address space', () => {
  const rig = new Rig();
  const level = fc.record({ writable: fc.boolean(), user: fc.boolean(), noExecute: fc.boolean() });
  const lax = fc.constant({ writable: true, user: true, noExecute: false });
  const levels = fc.array(fc.oneof(level, lax, lax), { minLength: 4, maxLength: 4 });
  const access = fc.constantFrom(Access.read, Access.write, Access.execute);
  const anyAddress = fc.integer({ min: -(2 ** 47), max: 2 ** 47 - 1 });
  fc.assert(
    fc.property(anyAddress, levels, access, fc.boolean(), (address, entries, kind, user) => {
      let table = rig.newAddressSpace();
      entries.forEach((entry, i) => {
        const at = table + 8 * Number((BigInt(address) >> BigInt(39 - 9 * i)) & 511n);
        table = rig.allocate();
        rig.memory.write(at, 4, table | 1 | (+entry.writable << 1) | (+entry.user << 2));
        rig.memory.write(at + 4, 4, +entry.noExecute << 31);
      });
      const allowed = entries.every(
        (entry) =>
          (entry.user || !user) &&
          (entry.writable || kind !== Access.write) &&
          !(entry.noExecute && kind === Access.execute),
      );
      const physical = table + Number(BigInt(address) & 4095n);
      // A read first, so that the rights are also checked on a TLB hit.
      expect(rig.mmu.translate(address, Access.read, false)).toBe(physical);
      expect(rig.mmu.translate(address, kind, user)).toBe(allowed ? physical : PAGE_FAULT);
      if (!allowed)
        expect([rig.mmu.cr2, rig.mmu.errorCode]).toEqual([address, 1 | kind | (+user << 2)]);
      expect(walk(rig.memory, rig.mmu.cr3, address).physical).toBe(physical);
    }),
  );
});

test('a read sets the accessed bits, a write the dirty bit, and a debugger neither', () => {
  const rig = new Rig();
  rig.map(ADDRESS);
  const bits = () =>
    walk(rig.memory, rig.mmu.cr3, ADDRESS).steps.map(
      ({ entry }) => Number(entry) & (Pte.accessed | Pte.dirty),
    );
  expect([bits(), bits()]).toEqual([
    [0, 0, 0, 0],
    [0, 0, 0, 0],
  ]);
  rig.mmu.translate(ADDRESS, Access.read, true);
  expect(bits()).toEqual([0x20, 0x20, 0x20, 0x20]);
  rig.mmu.translate(ADDRESS, Access.write, true);
  expect(bits()).toEqual([0x20, 0x20, 0x20, 0x60]);
});

test('invlpg anywhere in a 2 MiB page drops all of it, and its reserved bits fault', () => {
  const rig = new Rig();
  rig.map(ADDRESS);
  const entry = walk(rig.memory, rig.mmu.cr3, ADDRESS).steps[2].table + 8 * entryIndex(ADDRESS, 2);
  const mapLarge = (frame: number) =>
    rig.memory.write(entry, 4, frame | Pte.pageSize | Pte.present);
  const translate = () => rig.mmu.translate(ADDRESS + 0x12345, Access.read, false);
  mapLarge(LARGE_PAGE_SIZE);
  expect(translate()).toBe(LARGE_PAGE_SIZE + 0x12345);
  mapLarge(2 * LARGE_PAGE_SIZE);
  expect(translate()).toBe(LARGE_PAGE_SIZE + 0x12345);
  rig.mmu.invlpg(ADDRESS);
  expect(translate()).toBe(2 * LARGE_PAGE_SIZE + 0x12345);
  mapLarge(LARGE_PAGE_SIZE + 2 * PAGE_SIZE);
  rig.mmu.cr3 += 0;
  expect([translate(), rig.mmu.errorCode]).toEqual([PAGE_FAULT, 0b1001]);
});

test('where nothing answers, reads give all ones and writes are lost', () => {
  const { memory } = new Rig();
  memory.write(memory.ramSize - 2, 4, 0x11223344);
  expect([memory.read(memory.ramSize - 2, 4), memory.read(0xe000_0000, 2)]).toEqual([
    0xffff3344, 0xffff,
  ]);
});

test('the kernel and DMA trip a watchpoint only where they overlap it', () => {
  const { memory } = new Rig();
  const hits: WatchHit['access'][] = [];
  memory.onWatch = (hit) => hits.push(hit.access);
  memory.setWatchpoints([{ address: 0x9000, length: 4, access: 'write' }]);
  memory.write(0x8ffc, 4, 1);
  memory.write(0x9004, 4, 1);
  memory.read(0x9000, 4);
  expect(hits).toEqual([]);
  memory.write(0x9003, 1, 1);
  memory.writeBytes(0x8000, new Uint8Array(3 * PAGE_SIZE));
  memory.setWatchpoints([]);
  memory.write(0x9000, 4, 1);
  expect(hits).toEqual(['write', 'write']);
});
