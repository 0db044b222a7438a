/**
 * The vector table, and the way from an interrupt to its handler.
 *
 *     0x00-0x1f   processor exceptions (traps.ts)
 *     0x20-0xdf   devices; 0x80 is the system call
 *     0xe0-0xfe   the local APIC: its timer, and messages between processors
 *     0xff        spurious
 *
 * A handler runs with interrupts disabled, on top of whatever it interrupted. It is a plain
 * function, so it cannot sleep; it leaves slow work to a softirq or wakes a task.
 */
import { cli, interrupts_enabled, lidt, sti, type InterruptHandler } from '@dragonos/hal';
import { panic, panic_on_exception } from '../debug/panic';
import { tracer } from '../debug/trace';
import { call_site } from '../debug/traceback';
import { ENOSPC, type Errno } from '../lib/errno';
import { ida_alloc, ida_count, ida_create, ida_remove } from '../lib/ida';
import { lapic_eoi, on_boot_cpu } from './apic';
import { do_softirq, in_softirq } from './softirq';
import { EXCEPTION_COUNT, kernel_exception } from './traps';

export const SYSCALL_VECTOR = 0x80;
export const APIC_TIMER_VECTOR = 0xef;
export const SPURIOUS_VECTOR = 0xff;
const FIRST_DEVICE_VECTOR = 0x20;
const LAST_DEVICE_VECTOR = 0xdf;
const VECTOR_COUNT = 256;

export interface IrqAction {
  readonly vector: number;
  readonly name: string;
  readonly handler: () => void;
  readonly registered_at: Error;
  /** How often the interrupt has come. */
  count: number;
}

const vector_table: InterruptHandler[] = [];
const actions = new Map<number, IrqAction>();
const allocated_vectors = ida_create();

/** The interrupt being handled, if any. */
export let current_irq: IrqAction | null = null;

export function irq_init(): void {
  for (let vector = 0; vector < VECTOR_COUNT; vector++) {
    vector_table[vector] = vector < EXCEPTION_COUNT ? kernel_exception : do_irq;
  }
  ida_alloc(allocated_vectors, SYSCALL_VECTOR);
  irq_load_table();
}

/** Every processor uses the same table. */
export function irq_load_table(): void {
  lidt(vector_table);
}

/** Reserves a vector, by default one for a device. `irq_unregister` gives it back. */
export function irq_alloc_vector(
  first = FIRST_DEVICE_VECTOR,
  last = LAST_DEVICE_VECTOR,
): number | Errno {
  const vector = ida_alloc(allocated_vectors, first);
  if (vector <= last) return vector;
  ida_remove(allocated_vectors, vector);
  return ENOSPC;
}

/** `handler` quiets its device; the local APIC is acknowledged for it. */
export function irq_register(vector: number, name: string, handler: () => void): void {
  const taken = actions.get(vector);
  if (taken) panic('%s wants vector %#x, which belongs to %s', name, vector, taken.name);
  if (!ida_count(allocated_vectors, vector)) ida_alloc(allocated_vectors, vector);
  actions.set(vector, { vector, name, handler, registered_at: call_site(), count: 0 });
}

export function irq_unregister(vector: number): void {
  actions.delete(vector);
  ida_remove(allocated_vectors, vector);
}

export function irq_actions(): IrqAction[] {
  return [...actions.values()];
}

function do_irq(vector: number): void {
  // The APIC withdrew this interrupt, and expects no acknowledgement.
  if (vector === SPURIOUS_VECTOR) return;
  const action = actions.get(vector);
  if (!action) panic('interrupt %#x has no handler', vector);

  const interrupted = current_irq;
  try {
    current_irq = action;
    action.count++;
    tracer?.irq_enter(action);
    action.handler();
    lapic_eoi();
    tracer?.irq_exit();
    current_irq = interrupted;
    if (on_boot_cpu()) do_softirq();
  } catch (error) {
    panic_on_exception(error);
  }
}

/** Whether the running code is an interrupt handler or a softirq, and so not `current`'s own. */
export function in_interrupt(): boolean {
  return current_irq !== null || in_softirq();
}

/** Disables interrupts, and says whether they were enabled. Pairs nest. */
export function local_irq_save(): boolean {
  const were_enabled = interrupts_enabled();
  if (were_enabled) cli();
  return were_enabled;
}

export function local_irq_restore(were_enabled: boolean): void {
  if (were_enabled) sti();
}
