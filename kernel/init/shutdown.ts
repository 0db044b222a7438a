/**
 * Stopping in good order. The request may come from an interrupt handler, which cannot wait, so the
 * work is done by a kernel thread. It lets every process exit first: that closes their files, and
 * so puts their data on the disk.
 */
import { outb } from '@dragonos/hal';
import { smp_stop_others } from '../arch/smp';
import { panic } from '../debug/panic';
import { acpi_power_button_init, acpi_power_off, acpi_reset } from '../drivers/acpi/power';
import { console_flush } from '../drivers/console';
import { vfs_shutdown } from '../fs/init';
import { is_err } from '../lib/errno';
import { kwarn } from '../lib/printk';
import { kthread_run } from '../process/kthread';
import { all_tasks } from '../process/pid';
import { send_signal, SIGKILL } from '../process/signal';
import { PROC_ZOMBIE, task_label, type Task } from '../process/task';
import type { MaySleep } from '../sched/may_sleep';
import {
  wait_event_interruptible,
  wait_queue_create,
  wait_queue_wakeup_all,
} from '../sync/wait_queue';
import { clock_ns, NS_PER_MS, NS_PER_SECOND } from '../time/clock';
import { sleep_ns } from '../time/sleep';

export type Shutdown =
  | { readonly kind: 'power off' }
  | { readonly kind: 'reboot' }
  /** init has exited. */
  | { readonly kind: 'exit'; readonly status: number };

/** A byte written here ends the machine, and is its exit status. */
const EXIT_PORT = 0xf4;
const EXIT_GRACE_SECONDS = 10;

let requested: Shutdown | null = null;
const request_arrived = wait_queue_create('a request to shut down');

export function* shutdown_init(): MaySleep<void> {
  if (is_err(yield* kthread_run(kpowerd, null, 'kpowerd'))) panic('cannot start kpowerd');
  acpi_power_button_init(() => request_shutdown({ kind: 'power off' }));
}

/** After this no process runs another instruction in ring 3. Only the first request counts. */
export function request_shutdown(how: Shutdown): void {
  if (requested) return;
  requested = how;
  for (const task of live_processes()) send_signal(task, SIGKILL);
  wait_queue_wakeup_all(request_arrived);
}

export function sys_reboot(): 0 {
  request_shutdown({ kind: 'reboot' });
  return 0;
}

export function sys_poweroff(): 0 {
  request_shutdown({ kind: 'power off' });
  return 0;
}

function* kpowerd(): MaySleep<never> {
  yield* wait_event_interruptible(request_arrived, () => requested !== null);

  const deadline = clock_ns() + EXIT_GRACE_SECONDS * NS_PER_SECOND;
  while (live_processes().length > 0 && clock_ns() < deadline) yield* sleep_ns(NS_PER_MS);
  for (const task of live_processes()) {
    kwarn('%s does not exit: it waits for %s', task_label(task), task.waiting_on);
  }

  yield* vfs_shutdown();
  console_flush();
  smp_stop_others();
  if (requested?.kind === 'reboot') acpi_reset();
  if (requested?.kind === 'exit') outb(EXIT_PORT, requested.status & 0xff);
  // This is also the way out on a machine that has no exit port.
  acpi_power_off();
}

function live_processes(): Task[] {
  return all_tasks().filter((task) => !task.kthread && task.state !== PROC_ZOMBIE);
}
