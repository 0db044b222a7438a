/** The two cascaded Intel 8259A interrupt controllers, with fixed priorities. */
import { withBits } from '../../bits';
import type { ByteRegisters } from '../../bus/registers';
import { register, type Device, type DeviceDescription } from '../../description';

export const PIC_MASTER_PORT = 0x20;
export const PIC_SLAVE_PORT = 0xa0;

const CASCADE_IRQ = 2;
const SPURIOUS_IRQ = 7;
const NONE = 8;

const ICW1 = 0x10;
const ICW1_NEEDS_ICW4 = 0x01;
const ICW1_SINGLE = 0x02;
const ICW4_AUTO_EOI = 0x02;
const OCW2_EOI = 0x20;
const OCW2_SPECIFIC = 0x40;
const OCW3 = 0x08;
const OCW3_READ_REGISTER = 0x02;
const OCW3_READ_ISR = 0x01;

/** The lowest set bit, which has the highest priority. */
function mostUrgent(bits: number): number {
  return bits === 0 ? NONE : 31 - Math.clz32(bits & -bits);
}

class Pic8259 implements ByteRegisters {
  // As the firmware leaves it: initialised, with every line masked.
  imr = 0xff;
  irr = 0;
  isr = 0;

  private lines = 0;
  private autoEoi = false;
  private readsIsr = false;
  private expected: ('ICW2' | 'ICW3' | 'ICW4')[] = [];

  constructor(
    public vectorBase: number,
    private readonly output: (asserted: boolean) => void,
  ) {}

  setLine(irq: number, asserted: boolean): void {
    if (asserted) this.irr |= (1 << irq) & ~this.lines;
    this.lines = withBits(this.lines, 1 << irq, asserted);
    this.update();
  }

  /** The processor's acknowledge cycle: gives the line being served. */
  acknowledge(): number {
    const irq = this.pending;
    if (irq === NONE) return SPURIOUS_IRQ;
    this.irr &= ~(1 << irq);
    if (!this.autoEoi) this.isr |= 1 << irq;
    this.output(false);
    this.update();
    return irq;
  }

  readByte(offset: number): number {
    if (offset === 1) return this.imr;
    return this.readsIsr ? this.isr : this.irr;
  }

  writeByte(offset: number, value: number): void {
    if (offset === 1) this.writeData(value);
    else if (value & ICW1) this.initialise(value);
    else if (value & OCW3) {
      if (value & OCW3_READ_REGISTER) this.readsIsr = (value & OCW3_READ_ISR) !== 0;
    } else if (value & OCW2_EOI) {
      this.isr &= ~(1 << (value & OCW2_SPECIFIC ? value & 7 : mostUrgent(this.isr)));
    }
    this.update();
  }

  private get pending(): number {
    const irq = mostUrgent(this.irr & ~this.imr);
    return irq < mostUrgent(this.isr) ? irq : NONE;
  }

  private initialise(icw1: number): void {
    this.imr = this.irr = this.isr = 0;
    this.autoEoi = this.readsIsr = false;
    this.expected = ['ICW2'];
    if (!(icw1 & ICW1_SINGLE)) this.expected.push('ICW3');
    if (icw1 & ICW1_NEEDS_ICW4) this.expected.push('ICW4');
  }

  private writeData(value: number): void {
    const word = this.expected.shift();
    if (word === undefined) this.imr = value;
    else if (word === 'ICW2') this.vectorBase = value & 0xf8;
    else if (word === 'ICW4') this.autoEoi = (value & ICW4_AUTO_EOI) !== 0;
  }

  private update(): void {
    this.output(this.pending !== NONE);
  }
}

export class PicPair implements Device {
  /** The master's INT output. */
  asserted = false;
  readonly master: Pic8259;
  readonly slave: Pic8259;

  constructor(changed: () => void) {
    this.master = new Pic8259(0x08, (asserted) => {
      this.asserted = asserted;
      changed();
    });
    this.slave = new Pic8259(0x70, (asserted) => this.master.setLine(CASCADE_IRQ, asserted));
  }

  setLine(irq: number, asserted: boolean): void {
    (irq < 8 ? this.master : this.slave).setLine(irq & 7, asserted);
  }

  /** Gives the vector. */
  acknowledge(): number {
    const irq = this.master.acknowledge();
    if (irq !== CASCADE_IRQ) return this.master.vectorBase + irq;
    return this.slave.vectorBase + this.slave.acknowledge();
  }

  inService(vector: number): boolean {
    const { master, slave } = this;
    const irq = vector & 7;
    if (vector - irq === master.vectorBase) return (master.isr & (1 << irq)) !== 0;
    if (vector - irq !== slave.vectorBase) return false;
    return ((slave.isr & (1 << irq)) | (master.isr & (1 << CASCADE_IRQ))) !== 0;
  }

  describe(): DeviceDescription {
    const chips = { Master: this.master, Slave: this.slave };
    return {
      name: '8259 interrupt controllers',
      ranges: [PIC_MASTER_PORT, PIC_SLAVE_PORT].map((base) => ({ space: 'io', base, size: 2 })),
      registers: Object.entries(chips).flatMap(([name, chip]) => [
        register(`${name} vector base`, chip.vectorBase),
        register(`${name} IMR`, chip.imr),
        register(`${name} IRR`, chip.irr),
        register(`${name} ISR`, chip.isr),
      ]),
    };
  }
}
