/** Carries interrupt messages from the I/O APIC, PCI devices and processors to the local APICs. */
import { bitField } from '../../bits';
import type { LocalApic } from './localApic';

export enum DeliveryMode {
  Fixed = 0,
  LowestPriority = 1,
  Nmi = 4,
  Init = 5,
  Startup = 6,
  ExtInt = 7,
}

export interface ApicMessage {
  readonly vector: number;
  readonly mode: DeliveryMode;
  readonly levelTriggered: boolean;
  readonly logical: boolean;
  readonly destination: number;
}

export const MSI_WINDOW = 0xfee;

/** The layout that a redirection entry and the interrupt command register share. */
export function decodeMessage(low: number, high: number): ApicMessage {
  return {
    vector: low & 0xff,
    mode: bitField(low, 8, 3),
    logical: bitField(low, 11, 1) === 1,
    levelTriggered: bitField(low, 15, 1) === 1,
    destination: high >>> 24,
  };
}

export class ApicBus {
  readonly apics: LocalApic[] = [];
  /** Hears the end of each level-triggered interrupt. */
  onEoi: (vector: number) => void = () => {};

  /** Says whether any processor took the message. */
  send(
    message: ApicMessage,
    targets = this.apics.filter((apic) => apic.isAddressed(message)),
  ): boolean {
    if (message.mode === DeliveryMode.LowestPriority) {
      const willing = targets.filter((apic) => apic.enabled);
      targets = willing.sort((a, b) => a.priority - b.priority).slice(0, 1);
    }
    return targets.map((apic) => apic.receive(message)).includes(true);
  }

  /** A message-signalled interrupt: a device writes `data` to `address`. */
  sendMsi(address: number, data: number): void {
    if (Math.floor(address / 2 ** 20) !== MSI_WINDOW) return;
    this.send({
      vector: data & 0xff,
      mode: bitField(data, 8, 3),
      levelTriggered: false,
      logical: bitField(address, 2, 1) === 1,
      destination: bitField(address, 12, 8),
    });
  }
}
