import { expect, test } from 'vitest';
import { key, MS, onPc, type Pc } from './rig';

const [IOC, IDT, ISP, CHAIN] = [1 << 5, 1 << 6, 1 << 2, 1 << 4];
const Code = {
  success: 1,
  transaction: 4,
  trb: 5,
  stall: 6,
  noSlots: 9,
  notEnabled: 11,
  short: 13,
  state: 19,
};

/** Rings of five TRBs, so that every test goes round them. */
function producer(pc: Pc) {
  const base = pc.allocate();
  let [index, cycle] = [0, 1];
  return {
    base,
    get pointer() {
      return base + 16 * index + cycle;
    },
    put(type: number, low = 0, high = 0, status = 0, flags = 0) {
      const address = base + 16 * index;
      pc.writeDwords(address, low, high, status, (type << 10) | flags | cycle);
      if (++index === 4) {
        pc.writeDwords(base + 64, base, 0, 0, (6 << 10) | 2 | cycle);
        [index, cycle] = [0, cycle ^ 1];
      }
      return address;
    },
  };
}

function start(pc: Pc) {
  const { hal } = pc;
  const pci = pc.pci(0x1b36, 0x000d);
  pci.enable();
  const base = pci.bar(0);
  const operational = base + hal.read8(base);
  const interrupter = base + hal.read32(base + 0x18) + 0x20;
  const legacy = base + 4 * (hal.read32(base + 0x10) >>> 16);
  hal.write8(legacy + 3, 1);
  expect(hal.read8(legacy + 2)).toBe(1);
  pc.until(() => hal.read8(legacy + 2) === 0);
  hal.write32(operational, 2);
  expect(hal.read32(operational + 4)).toBe(0x801);
  pc.until(() => hal.read32(operational) === 0);

  const commands = producer(pc);
  const [contexts, table] = [pc.allocate(), pc.allocate()];
  const segments = [pc.allocate(), pc.allocate()];
  segments.forEach((segment, i) => pc.writeDwords(table + 16 * i, segment, 0, 16));
  hal.write32(operational + 0x38, 2);
  hal.write64(operational + 0x30, BigInt(contexts));
  hal.write64(operational + 0x18, BigInt(commands.pointer));
  hal.write32(interrupter + 8, 2);
  hal.write64(interrupter + 0x18, BigInt(segments[0]));
  hal.write64(interrupter + 0x10, BigInt(table));
  hal.write32(operational, 5);

  let taken = 0;
  const next = () => segments[(taken >> 4) & 1] + 16 * (taken & 15);
  const hasEvent = () => (hal.read32(next() + 12) & 1) !== ((taken >> 5) & 1);
  function event() {
    pc.until(hasEvent);
    const [pointer, , status, control] = [0, 4, 8, 12].map((at) => hal.read32(next() + at));
    taken++;
    hal.write64(interrupter + 0x18, BigInt(next() + 8));
    const [type, slot] = [(control >> 10) & 63, control >>> 24];
    return { type, pointer, slot, code: status >>> 24, length: status & 0xff_ffff };
  }
  const doorbell = (slot: number, target: number) =>
    hal.write32(base + hal.read32(base + 0x14) + 4 * slot, target);
  function command(type: number, pointer = 0, flags = 0) {
    const address = commands.put(type, pointer, 0, 0, flags);
    doorbell(0, 0);
    const answer = event();
    expect(answer).toMatchObject({ type: 33, pointer: address });
    return answer;
  }
  expect(event()).toMatchObject({ type: 34, pointer: 1 << 24 });
  const portsc = operational + 0x400;
  return { pci, portsc, interrupter, contexts, commands, doorbell, command, event, hasEvent };
}

function attach(pc: Pc) {
  const xhci = start(pc);
  const { hal } = pc;
  const { command, event, doorbell } = xhci;
  const [input, output, buffer] = [pc.allocate(), pc.allocate(), pc.allocate()];
  const [control, reports] = [producer(pc), producer(pc)];
  const slot = command(9).slot << 24;
  hal.write64(xhci.contexts + 8, BigInt(output));
  pc.writeDwords(input, 0, 3);
  pc.writeDwords(input + 32, (1 << 27) | (3 << 20), 1 << 16);
  pc.writeDwords(input + 64, 0, (64 << 16) | (4 << 3), control.pointer);
  expect(command(11, input, slot).code).toBe(Code.transaction);

  hal.write32(xhci.portsc, 0x210);
  expect(event().type).toBe(34);
  expect(hal.read32(xhci.portsc) & 0x20_3c13).toBe(0x20_0c03);
  expect(command(11, input, slot).code).toBe(Code.success);
  expect([hal.read32(output + 12), hal.read32(output + 32) & 7]).toEqual([(2 << 27) | 1, 1]);

  function request(type: number, code: number, value: number, length = 0) {
    control.put(2, type | (code << 8) | (value << 16), length << 16, 8, IDT);
    if (length > 0) control.put(3, buffer, 0, length, ISP | (1 << 16));
    control.put(4, 0, 0, 0, IOC);
    doorbell(1, 1);
    return event();
  }
  function configure() {
    expect(request(0, 9, 1).code).toBe(Code.success);
    pc.writeDwords(input, 0, 9);
    pc.writeDwords(input + 128, 3 << 16, (8 << 16) | (7 << 3), reports.pointer);
    expect(command(12, input, slot).code).toBe(Code.success);
    expect(hal.read32(output + 12) >>> 27).toBe(3);
  }
  function report() {
    reports.put(1, buffer, 0, 3, CHAIN);
    reports.put(1, buffer + 3, 0, 5, IOC);
    doorbell(1, 3);
    expect(event()).toMatchObject({ type: 32, code: Code.success, slot: 1, length: 0 });
    return Buffer.from(pc.bytes(buffer, 8)).toString('hex');
  }
  return { ...xhci, slot, output, buffer, control, reports, request, configure, report };
}

const onUsb = (body: (pc: Pc) => void) => onPc(body, { keyboard: 'usb' });

test('commands are answered in order, and wait when the event ring is full', () => {
  onUsb((pc) => {
    const { command, commands, doorbell, event, hasEvent } = start(pc);
    expect([9, 9, 9].map((type) => command(type))).toMatchObject([
      { slot: 1 },
      { slot: 2 },
      { code: Code.noSlots },
    ]);
    expect(command(10, 0, 1 << 24).code).toBe(Code.success);
    expect(command(10, 0, 1 << 24).code).toBe(Code.notEnabled);
    expect(command(12, 0, 2 << 24).code).toBe(Code.state);
    expect(command(1).code).toBe(Code.trb);

    const sent = Array.from({ length: 70 }, () => {
      const address = commands.put(23);
      doorbell(0, 0);
      pc.spin(20_000);
      return address;
    });
    expect(sent.map(() => event().pointer)).toEqual(sent);
    expect(hasEvent()).toBe(false);
  });
});

test('one MSI covers the events up to the next write of ERDP', () => {
  onUsb((pc) => {
    const { pci, interrupter, commands, doorbell, event } = start(pc);
    pci.enableMsi(0x60);
    const runs = pc.handle(0x60);
    pc.hal.write32(interrupter, 3);
    commands.put(23);
    commands.put(23);
    doorbell(0, 0);
    pc.spin(100_000);
    expect([
      runs.length,
      pc.hal.read32(interrupter),
      pc.hal.read32(interrupter + 0x18) & 8,
    ]).toEqual([1, 2, 8]);
    event();
    event();
    pc.spin(100_000);
    expect([runs.length, pc.hal.read32(interrupter + 0x18) & 8]).toEqual([2, 0]);
  });
});

test('control transfers: descriptors, a short packet, and recovery from a stall', () => {
  onUsb((pc) => {
    const { request, buffer, event, command, slot, output, control } = attach(pc);
    expect(request(0x80, 6, 0x100, 8).code).toBe(Code.success);
    expect([...pc.bytes(buffer, 9)]).toEqual([18, 1, 0, 2, 0, 0, 0, 64, 0]);
    expect(request(0x80, 6, 0x302, 255)).toMatchObject({ code: Code.short, length: 255 - 26 });
    expect(event().code).toBe(Code.success);
    expect(Buffer.from(pc.bytes(buffer + 2, 24)).toString('utf16le')).toBe('USB keyboard');

    expect(request(0x80, 6, 0x0f00, 5).code).toBe(Code.stall);
    expect(pc.hal.read32(output + 32) & 7).toBe(2);
    const endpoint = slot | (1 << 16);
    expect(command(16, control.pointer, endpoint).code).toBe(Code.state);
    expect([command(14, 0, endpoint).code, command(16, control.pointer, endpoint).code]).toEqual([
      1, 1,
    ]);
    expect(request(0x80, 6, 0x200, 34).code).toBe(Code.success);
    expect([...pc.bytes(buffer + 14, 3)]).toEqual([3, 1, 1]);
  });
});

test("the keyboard reports each change at the endpoint's interval, and arms no timer when still", () => {
  onUsb((pc) => {
    const { configure, report, reports, buffer, doorbell } = attach(pc);
    configure();
    pc.input(
      key('ShiftRight', true),
      key('KeyB', true),
      key('KeyB', true),
      key('ShiftRight', false),
    );
    const begun = pc.machine.now;
    expect([1, 2, 3, 4, 5].map(report)).toEqual([
      '2000000000000000',
      '2000050000000000',
      '2000000000000000',
      '2000050000000000',
      '0000050000000000',
    ]);
    expect(Math.ceil((pc.machine.now - begun) / MS - 0.1)).toBe(5);

    pc.input(...[...'CDEFGH'].map((letter) => key(`Key${letter}`, true)));
    expect([1, 2, 3, 4, 5, 6].map(report).slice(4)).toEqual([
      '000005060708090a',
      '0000010101010101',
    ]);
    reports.put(1, buffer, 0, 8, IOC);
    doorbell(1, 3);
    pc.hal.sti();
    expect(() => pc.hal.hlt()).toThrow('sleep for ever');
  });
});

test('until the hand-off, the firmware passes keys on as PS/2', () => {
  onUsb((pc) => {
    const scanCode = () => (pc.until(() => pc.hal.inb(0x64) & 1), pc.hal.inb(0x60));
    pc.input(key('KeyA', true));
    expect(scanCode()).toBe(0x1e);
    const { configure, report } = attach(pc);
    configure();
    pc.input(key('KeyA', false), key('KeyZ', true));
    expect([scanCode(), report(), pc.hal.inb(0x64) & 1]).toEqual([0x9e, '00001d0000000000', 0]);
  });
});
