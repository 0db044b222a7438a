/**
 * A 16550A UART. A byte leaves as soon as it is written, whatever the baud rate. Received bytes
 * wait outside until the FIFO has room, as under hardware flow control, so none is overrun.
 */
import type { IrqLine } from '../bus/irq';
import type { ByteRegisters } from '../bus/registers';
import { Queue } from '../bus/queue';
import { MICROSECOND, type Clock, type Timer } from '../clock';
import { describeIrq, register, type Device, type DeviceDescription } from '../description';

export const COM1_PORT = 0x3f8;

enum Offset {
  DATA,
  IER,
  IIR_FCR,
  LCR,
  MCR,
  LSR,
  MSR,
  SCR,
}

const IER_RECEIVED = 0x01;
const IER_THR_EMPTY = 0x02;
const IIR_NONE = 0x01;
const IIR_THR_EMPTY = 0x02;
const IIR_RECEIVED = 0x04;
const IIR_TIMEOUT = 0x0c;
const IIR_FIFO_ON = 0xc0;
const FCR_ENABLE = 0x01;
const FCR_CLEAR_RECEIVER = 0x02;
const LCR_DLAB = 0x80;
const MCR_OUT2 = 0x08;
const MCR_LOOPBACK = 0x10;
const LSR_DATA_READY = 0x01;
const LSR_TRANSMITTER_IDLE = 0x60;
const MSR_CONNECTED = 0xb0;

const FIFO_SIZE = 16;
const TRIGGER_LEVELS = [1, 4, 8, 14];
const RECEIVE_DELAY_NS = 87 * MICROSECOND;

export class Uart implements ByteRegisters, Device {
  private ier = 0;
  private fcr = 0;
  private lcr = 0x03;
  private mcr = 0;
  private scratch = 0;
  private readonly divisor = [1, 0];
  private thrEmptyPending = false;
  private fifo: number[] = [];
  private readonly line = new Queue<number>();
  private readonly arrival: Timer;

  constructor(
    clock: Clock,
    private readonly irq: IrqLine,
    private readonly transmit: (byte: number) => void,
  ) {
    this.arrival = clock.createTimer(() => {
      while (this.hasRoom && this.line.length > 0) this.fifo.push(this.line.take());
      this.update();
    });
  }

  receive(bytes: readonly number[]): void {
    for (const byte of bytes) this.line.add(byte & 0xff);
    this.update();
  }

  readByte(offset: Offset): number {
    const value = this.peek(offset);
    if (offset === Offset.DATA && !(this.lcr & LCR_DLAB)) this.fifo.shift();
    else if (offset !== Offset.IIR_FCR) return value;
    else if (this.interruptId === IIR_THR_EMPTY) this.thrEmptyPending = false;
    this.update();
    return value;
  }

  writeByte(offset: Offset, value: number): void {
    if (this.lcr & LCR_DLAB && offset <= Offset.IER) {
      this.divisor[offset] = value;
      return;
    }
    switch (offset) {
      case Offset.DATA:
        this.send(value);
        break;
      case Offset.IER:
        if (value & ~this.ier & IER_THR_EMPTY) this.thrEmptyPending = true;
        this.ier = value & 0x0f;
        break;
      case Offset.IIR_FCR:
        if (value & FCR_CLEAR_RECEIVER || (value ^ this.fcr) & FCR_ENABLE) this.fifo = [];
        this.fcr = value & 0xc9;
        break;
      case Offset.LCR:
        this.lcr = value;
        break;
      case Offset.MCR:
        this.mcr = value & 0x1f;
        break;
      case Offset.SCR:
        this.scratch = value;
    }
    this.update();
  }

  describe(): DeviceDescription {
    return {
      name: '16550 UART (COM1)',
      ranges: [{ space: 'io', base: COM1_PORT, size: 8 }],
      irq: describeIrq(this.irq),
      registers: [
        register('RBR', this.fifo[0] ?? 0),
        register('IER', this.ier, { ERBFI: 0, ETBEI: 1, ELSI: 2, EDSSI: 3 }),
        register('IIR', this.peek(Offset.IIR_FCR), { none: 0, id: [1, 3], fifo: [6, 2] }),
        register('LCR', this.lcr, { WLS: [0, 2], STB: 2, PEN: 3, DLAB: 7 }),
        register('MCR', this.mcr, { DTR: 0, RTS: 1, OUT1: 2, OUT2: 3, LOOP: 4 }),
        register('LSR', this.peek(Offset.LSR), { DR: 0, THRE: 5, TEMT: 6 }),
        register('Divisor', this.divisor[0] | (this.divisor[1] << 8)),
      ],
    };
  }

  private get hasRoom(): boolean {
    return this.fifo.length < (this.fcr & FCR_ENABLE ? FIFO_SIZE : 1);
  }

  private get interruptId(): number {
    if (this.ier & IER_RECEIVED && this.fifo.length > 0) {
      const trigger = this.fcr & FCR_ENABLE ? TRIGGER_LEVELS[this.fcr >> 6] : 1;
      return this.fifo.length >= trigger ? IIR_RECEIVED : IIR_TIMEOUT;
    }
    return this.ier & IER_THR_EMPTY && this.thrEmptyPending ? IIR_THR_EMPTY : IIR_NONE;
  }

  private peek(offset: Offset): number {
    if (this.lcr & LCR_DLAB && offset <= Offset.IER) return this.divisor[offset];
    const { mcr } = this;
    switch (offset) {
      case Offset.DATA:
        return this.fifo[0] ?? 0;
      case Offset.IER:
        return this.ier;
      case Offset.IIR_FCR:
        return this.interruptId | (this.fcr & FCR_ENABLE ? IIR_FIFO_ON : 0);
      case Offset.LCR:
        return this.lcr;
      case Offset.MCR:
        return mcr;
      case Offset.LSR:
        return LSR_TRANSMITTER_IDLE | (this.fifo.length > 0 ? LSR_DATA_READY : 0);
      case Offset.MSR:
        // In loopback RTS, DTR, OUT1 and OUT2 come back as CTS, DSR, RI and DCD.
        if (!(mcr & MCR_LOOPBACK)) return MSR_CONNECTED;
        return ((mcr & 2) << 3) | ((mcr & 1) << 5) | ((mcr & 0x0c) << 4);
      default:
        return this.scratch;
    }
  }

  private send(byte: number): void {
    this.thrEmptyPending = false;
    this.update();
    if (!(this.mcr & MCR_LOOPBACK)) this.transmit(byte);
    else if (this.hasRoom) this.fifo.push(byte);
    this.thrEmptyPending = true;
  }

  private update(): void {
    // On a PC, OUT2 connects the interrupt line.
    this.irq.set(this.interruptId !== IIR_NONE && (this.mcr & MCR_OUT2) !== 0);
    if (this.line.length > 0 && this.hasRoom && !this.arrival.armed) {
      this.arrival.armIn(RECEIVE_DELAY_NS);
    }
  }
}
