/**
 * A processor's local APIC, in xAPIC mode (Intel SDM volume 3, "Advanced Programmable Interrupt
 * Controller"). A vector waits in IRR, moves to ISR when the processor takes it, and leaves on EOI.
 */
import { bitField, withBits } from '../../bits';
import type { DwordRegisters } from '../../bus/registers';
import type { Clock } from '../../clock';
import { register, type Device, type DeviceDescription } from '../../description';
import { decodeMessage, DeliveryMode, type ApicBus, type ApicMessage } from './apicBus';
import { ApicTimer, LVT_MASKED } from './apicTimer';

export const LOCAL_APIC_BASE = 0xfee0_0000;
export const LOCAL_APIC_SIZE = 0x1000;
export const NO_VECTOR = -1;

export enum ApicRegister {
  ID = 0x20,
  VERSION = 0x30,
  TPR = 0x80,
  PPR = 0xa0,
  EOI = 0xb0,
  LDR = 0xd0,
  DFR = 0xe0,
  SVR = 0xf0,
  ISR = 0x100,
  TMR = 0x180,
  IRR = 0x200,
  ESR = 0x280,
  ICR_LOW = 0x300,
  ICR_HIGH = 0x310,
  LVT_TIMER = 0x320,
  LVT_THERMAL = 0x330,
  LVT_PERFORMANCE = 0x340,
  LVT_LINT0 = 0x350,
  LVT_LINT1 = 0x360,
  LVT_ERROR = 0x370,
  INITIAL_COUNT = 0x380,
  CURRENT_COUNT = 0x390,
  DIVIDE_CONFIGURATION = 0x3e0,
}
const R = ApicRegister;

const VERSION = 0x0005_0014;
const SVR_ENABLE = 1 << 8;
const ICR_ASSERT = 1 << 14;
const ESR_RECEIVE_ILLEGAL_VECTOR = 1 << 6;
const FIRST_LEGAL_VECTOR = 16;
const BROADCAST = 0xff;
const LVT_FIELDS = { vector: [0, 8], deliveryMode: [8, 3], masked: 16 } as const;

/** The processor's side of its APIC. */
export interface ApicPins {
  /** What the processor could take next may have changed. */
  interruptChanged(): void;
  nmi(): void;
  init(): void;
  startup(page: number): void;
}

/** One bit for each of the 256 vectors. */
class VectorSet {
  readonly words = new Uint32Array(8);

  has(vector: number): boolean {
    return bitField(this.words[vector >> 5], vector & 31, 1) === 1;
  }

  set(vector: number, present: boolean): void {
    this.words[vector >> 5] = withBits(this.words[vector >> 5], 1 << (vector & 31), present);
  }

  get highest(): number {
    for (let i = 7; i >= 0; i--) {
      if (this.words[i] !== 0) return i * 32 + 31 - Math.clz32(this.words[i]);
    }
    return NO_VECTOR;
  }
}

export class LocalApic implements DwordRegisters, Device {
  readonly timer: ApicTimer;
  /** The vector that the processor would take now. */
  deliverable = NO_VECTOR;
  /** The enable bit of IA32_APIC_BASE. Without it the 8259 drives the processor directly. */
  globallyEnabled = true;

  private readonly irr = new VectorSet();
  private readonly isr = new VectorSet();
  private readonly tmr = new VectorSet();
  private readonly lvt = new Map<ApicRegister, number>();
  private tpr = 0;
  private ldr = 0;
  private dfr = 0;
  private svr = 0;
  private esr = 0;
  private errors = 0;
  private icrLow = 0;
  private icrHigh = 0;
  private accepted = 0;

  constructor(
    readonly id: number,
    clock: Clock,
    private readonly bus: ApicBus,
    private readonly pins: ApicPins,
  ) {
    this.timer = new ApicTimer(clock, (vector) => this.request(vector, false));
    bus.apics.push(this);
    this.resetRegisters();
  }

  get enabled(): boolean {
    return this.globallyEnabled && (this.svr & SVR_ENABLE) !== 0;
  }

  /** The processor priority: only a vector of a higher class than this is delivered. */
  get priority(): number {
    const inService = Math.max(this.isr.highest, 0) & 0xf0;
    return (this.tpr & 0xf0) >= inService ? this.tpr : inService;
  }

  /** Whether the 8259's output reaches the processor. */
  get passesExtInt(): boolean {
    const lint0 = this.readDword(R.LVT_LINT0);
    const virtualWire = !(lint0 & LVT_MASKED) && bitField(lint0, 8, 3) === DeliveryMode.ExtInt;
    return virtualWire || !this.globallyEnabled;
  }

  inService(vector: number): boolean {
    return this.isr.has(vector);
  }

  isAddressed({ logical, destination }: ApicMessage): boolean {
    if (destination === BROADCAST) return true;
    if (!logical) return destination === this.id;
    const own = this.ldr >>> 24;
    if (this.dfr >>> 28 === 0xf) return (own & destination) !== 0;
    return own >> 4 === destination >> 4 && (own & destination & 0xf) !== 0;
  }

  receive(message: ApicMessage): boolean {
    switch (message.mode) {
      case DeliveryMode.Fixed:
      case DeliveryMode.LowestPriority:
        return this.request(message.vector, message.levelTriggered);
      case DeliveryMode.Nmi:
        this.pins.nmi();
        return true;
      case DeliveryMode.Init:
        this.resetRegisters();
        this.pins.init();
        return true;
      case DeliveryMode.Startup:
        this.pins.startup(message.vector);
        return true;
      default:
        return false;
    }
  }

  /** The processor takes the deliverable vector. */
  acknowledge(): number {
    const vector = this.deliverable;
    this.irr.set(vector, false);
    this.isr.set(vector, true);
    this.accepted++;
    this.update();
    return vector;
  }

  readDword(offset: number): number {
    if (offset >= R.ISR && offset < R.ESR) {
      const set = offset < R.TMR ? this.isr : offset < R.IRR ? this.tmr : this.irr;
      return offset & 0xf ? 0 : set.words[bitField(offset, 4, 3)];
    }
    switch (offset) {
      case R.ID:
        return this.id << 24;
      case R.VERSION:
        return VERSION;
      case R.TPR:
        return this.tpr;
      case R.PPR:
        return this.priority;
      case R.LDR:
        return this.ldr;
      case R.DFR:
        return this.dfr;
      case R.SVR:
        return this.svr;
      case R.ESR:
        return this.esr;
      case R.ICR_LOW:
        return this.icrLow;
      case R.ICR_HIGH:
        return this.icrHigh;
      case R.LVT_TIMER:
        return this.timer.lvt;
      case R.INITIAL_COUNT:
        return this.timer.initialCount;
      case R.CURRENT_COUNT:
        return this.timer.currentCount;
      case R.DIVIDE_CONFIGURATION:
        return this.timer.divideConfiguration;
      default:
        return this.lvt.get(offset) ?? 0;
    }
  }

  writeDword(offset: number, value: number): void {
    switch (offset) {
      case R.EOI:
        this.endOfInterrupt();
        break;
      case R.TPR:
        this.tpr = value & 0xff;
        break;
      case R.LDR:
        this.ldr = (value & 0xff00_0000) >>> 0;
        break;
      case R.DFR:
        this.dfr = (value | 0x0fff_ffff) >>> 0;
        break;
      case R.SVR:
        this.svr = value & 0x3ff;
        for (const entry of [R.LVT_TIMER, ...this.lvt.keys()]) {
          this.writeLvt(entry, this.readDword(entry));
        }
        break;
      case R.ESR:
        this.esr = this.errors;
        this.errors = 0;
        break;
      case R.ICR_LOW:
        this.icrLow = value & 0x000c_cfff;
        this.sendIpi();
        break;
      case R.ICR_HIGH:
        this.icrHigh = (value & 0xff00_0000) >>> 0;
        break;
      case R.INITIAL_COUNT:
        this.timer.setInitialCount(value);
        break;
      case R.DIVIDE_CONFIGURATION:
        this.timer.setDivideConfiguration(value);
        break;
      default:
        this.writeLvt(offset, value);
    }
    this.update();
  }

  describe(): DeviceDescription {
    const { timer } = this;
    return {
      name: `Local APIC ${this.id}`,
      ranges: [{ space: 'memory', base: LOCAL_APIC_BASE, size: LOCAL_APIC_SIZE }],
      irq: { name: 'all vectors', count: this.accepted },
      registers: [
        register('SVR', this.svr, { vector: [0, 8], enabled: 8 }),
        register('TPR', this.tpr),
        register('PPR', this.priority),
        register('Highest in IRR', Math.max(this.irr.highest, 0)),
        register('Highest in ISR', Math.max(this.isr.highest, 0)),
        register('ICR', this.icrLow, { vector: [0, 8], deliveryMode: [8, 3], shorthand: [18, 2] }),
        register('LVT timer', timer.lvt, { vector: [0, 8], masked: 16, mode: [17, 2] }),
        register('LVT LINT0', this.readDword(R.LVT_LINT0), LVT_FIELDS),
        register('LVT LINT1', this.readDword(R.LVT_LINT1), LVT_FIELDS),
        register('Initial count', timer.initialCount),
        register('Current count', timer.currentCount),
        register('Divide configuration', timer.divideConfiguration),
      ],
    };
  }

  private resetRegisters(): void {
    for (const set of [this.irr, this.isr, this.tmr]) set.words.fill(0);
    for (let at = R.LVT_THERMAL; at <= R.LVT_ERROR; at += 0x10) this.lvt.set(at, LVT_MASKED);
    this.timer.setLvt(LVT_MASKED);
    this.timer.setInitialCount(0);
    this.timer.setDivideConfiguration(0);
    this.tpr = this.ldr = this.esr = this.errors = this.icrLow = this.icrHigh = 0;
    this.dfr = 0xffff_ffff;
    this.svr = 0xff;
    this.deliverable = NO_VECTOR;
  }

  /** While the APIC is disabled, no entry can be unmasked. */
  private writeLvt(offset: number, value: number): void {
    if (!(this.svr & SVR_ENABLE)) value |= LVT_MASKED;
    if (offset === R.LVT_TIMER) this.timer.setLvt(value & 0x7_00ff);
    else if (this.lvt.has(offset)) this.lvt.set(offset, value & 0x1_a7ff);
  }

  private request(vector: number, levelTriggered: boolean): boolean {
    if (!this.enabled) return false;
    if (vector < FIRST_LEGAL_VECTOR) {
      this.errors |= ESR_RECEIVE_ILLEGAL_VECTOR;
      const entry = this.readDword(R.LVT_ERROR);
      const reportable = !(entry & LVT_MASKED) && (entry & 0xff) >= FIRST_LEGAL_VECTOR;
      if (reportable) this.request(entry & 0xff, false);
      return false;
    }
    this.irr.set(vector, true);
    this.tmr.set(vector, levelTriggered);
    this.update();
    return true;
  }

  private endOfInterrupt(): void {
    const vector = this.isr.highest;
    if (vector === NO_VECTOR) return;
    this.isr.set(vector, false);
    if (this.tmr.has(vector)) this.bus.onEoi(vector);
  }

  private sendIpi(): void {
    const message = decodeMessage(this.icrLow, this.icrHigh);
    const deassert = message.levelTriggered && !(this.icrLow & ICR_ASSERT);
    if (message.mode === DeliveryMode.Init && deassert) return;
    const { apics } = this.bus;
    const shorthands = [undefined, [this], apics, apics.filter((apic) => apic !== this)];
    this.bus.send({ ...message, levelTriggered: false }, shorthands[bitField(this.icrLow, 18, 2)]);
  }

  private update(): void {
    const vector = this.irr.highest;
    this.deliverable = vector >> 4 > this.priority >> 4 ? vector : NO_VECTOR;
    this.pins.interruptChanged();
  }
}
