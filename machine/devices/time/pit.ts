/**
 * The Intel 8254 interval timer, in binary modes 0, 2, 3 and 4. Channel 0 drives IRQ 0; channel 2
 * is gated and read through port 0x61. A channel stands still until it is given a count.
 */
import { bitField } from '../../bits';
import type { IrqLine } from '../../bus/irq';
import type { ByteRegisters } from '../../bus/registers';
import { SECOND, type Clock, type Timer } from '../../clock';
import { describeIrq, register, type Device, type DeviceDescription } from '../../description';

export const PIT_PORT = 0x40;
export const SYSTEM_CONTROL_PORT = 0x61;

const TICK_NS = SECOND / 1_193_182;
const CONTROL = 3;
const READ_BACK = 3;
const READ_BACK_NO_COUNT = 0x20;
const READ_BACK_NO_STATUS = 0x10;
const REFRESH_PERIOD_NS = 15_085;

enum Access {
  Latch,
  Low,
  High,
  LowThenHigh,
}

const RATE_GENERATOR = 2;
const SQUARE_WAVE = 3;

class Channel {
  control = Access.LowThenHigh << 4;
  /** 0 until a count is written. */
  reload = 0;
  gate = true;

  private startedAt = 0;
  private stoppedAt = 0;
  private lowByte: number | undefined;
  private readsHigh = false;
  private latched: number[] = [];

  constructor(private readonly clock: Clock) {}

  get count(): number {
    const { reload, elapsed } = this;
    if (reload === 0) return 0;
    if (this.mode === RATE_GENERATOR) return (reload - (elapsed % reload)) & 0xffff;
    if (this.mode === SQUARE_WAVE) return (reload - ((2 * elapsed) % reload)) & 0xffff;
    return (reload - elapsed) & 0xffff;
  }

  get output(): boolean {
    const { reload, elapsed, mode } = this;
    if (reload === 0) return mode !== 0;
    if (mode === RATE_GENERATOR) return elapsed % reload !== reload - 1;
    if (mode === SQUARE_WAVE) return elapsed % reload < reload / 2;
    return mode === 0 ? elapsed >= reload : elapsed !== reload;
  }

  /** When the output next rises. */
  get nextEdge(): number {
    const { reload, elapsed } = this;
    if (reload === 0 || (!this.periodic && elapsed >= reload)) return Infinity;
    return this.startedAt + Math.ceil((Math.floor(elapsed / reload) + 1) * reload * TICK_NS) + 1;
  }

  setControl(value: number): void {
    this.control = value & 0x3f;
    this.reload = 0;
    this.lowByte = undefined;
    this.readsHigh = false;
    this.latched = [];
  }

  setGate(gate: boolean): void {
    if (gate === this.gate) return;
    const { now } = this.clock;
    if (!gate) this.stoppedAt = now;
    else this.startedAt = this.periodic ? now : this.startedAt + now - this.stoppedAt;
    this.gate = gate;
  }

  latch(count: boolean, status: boolean): void {
    if (this.latched.length > 0) return;
    if (status) this.latched.push((this.output ? 0x80 : 0) | this.control);
    if (count && this.access !== Access.High) this.latched.push(this.count & 0xff);
    if (count && this.access !== Access.Low) this.latched.push(this.count >> 8);
  }

  read(): number {
    const latched = this.latched.shift();
    if (latched !== undefined) return latched;
    const high = this.access === Access.High || this.readsHigh;
    if (this.access === Access.LowThenHigh) this.readsHigh = !high;
    return high ? this.count >> 8 : this.count & 0xff;
  }

  write(value: number): void {
    if (this.access === Access.LowThenHigh && this.lowByte === undefined) {
      this.lowByte = value;
      return;
    }
    const count = this.access === Access.Low ? value : (value << 8) | (this.lowByte ?? 0);
    this.lowByte = undefined;
    this.reload = count || 0x10000;
    this.startedAt = this.stoppedAt = this.clock.now;
  }

  private get access(): Access {
    return bitField(this.control, 4, 2);
  }

  /** Modes 6 and 7 are other names for 2 and 3. */
  private get mode(): number {
    return bitField(this.control, 1, this.periodic ? 2 : 3);
  }

  private get periodic(): boolean {
    return (this.control & 0b100) !== 0;
  }

  private get elapsed(): number {
    return Math.floor(((this.gate ? this.clock.now : this.stoppedAt) - this.startedAt) / TICK_NS);
  }
}

export class Pit implements ByteRegisters, Device {
  private readonly channels: Channel[];
  private readonly timer: Timer;
  private portB = 0;

  /** Port 0x61: channel 2's gate and output, and the refresh bit that delay loops watch. */
  readonly systemControl: ByteRegisters = {
    readByte: () => {
      const refresh = Math.floor(this.clock.now / REFRESH_PERIOD_NS) % 2;
      return this.portB | (refresh << 4) | (this.channels[2].output ? 0x20 : 0);
    },
    writeByte: (_offset, value) => {
      this.portB = value & 0x0f;
      this.channels[2].setGate((value & 1) !== 0);
    },
  };

  constructor(
    private readonly clock: Clock,
    private readonly irq: IrqLine,
  ) {
    this.channels = [0, 1, 2].map(() => new Channel(clock));
    this.channels[2].setGate(false);
    this.timer = clock.createTimer(() => {
      irq.pulse();
      this.timer.armAt(this.channels[0].nextEdge);
    });
  }

  readByte(offset: number): number {
    return offset < CONTROL ? this.channels[offset].read() : 0xff;
  }

  writeByte(offset: number, value: number): void {
    const selected = value >> 6;
    if (offset < CONTROL) this.channels[offset].write(value);
    else if (selected === READ_BACK) {
      for (const channel of this.channels.filter((_, n) => value & (2 << n))) {
        channel.latch(!(value & READ_BACK_NO_COUNT), !(value & READ_BACK_NO_STATUS));
      }
      return;
    } else if (bitField(value, 4, 2) === Access.Latch) {
      this.channels[selected].latch(true, false);
      return;
    } else this.channels[selected].setControl(value);
    this.timer.armAt(this.channels[0].nextEdge);
  }

  describe(): DeviceDescription {
    return {
      name: '8254 interval timer',
      ranges: [{ space: 'io', base: PIT_PORT, size: 4 }],
      irq: describeIrq(this.irq),
      registers: this.channels.flatMap((channel, n) => [
        register(`Channel ${n} control`, channel.control, { mode: [1, 3], access: [4, 2] }),
        register(`Channel ${n} reload`, channel.reload),
        register(`Channel ${n} count`, channel.count),
      ]),
    };
  }
}
