/**
 * Exceptions in ring 3. Most page faults only mean that a page is due to be made or copied. Any
 * other fault ends the process, and only that process, with a message and a traceback.
 */
import { program_frames, read_cr2, type Trap } from '@dragonos/hal';
import { describe_page_fault, Exception, exception_name } from '../arch/traps';
import { tracer } from '../debug/trace';
import { print_frames } from '../debug/traceback';
import { ENOMEM } from '../lib/errno';
import { COLOR_BLACK, COLOR_RED, printk_color } from '../lib/printk';
import { sprintk } from '../lib/vsprintf';
import { handle_page_fault } from '../mm/fault';
import { current } from '../sched/current';
import type { MaySleep } from '../sched/may_sleep';
import { do_exit } from './exit';
import { out_of_memory } from './oom';
import { read_program_file } from './program';
import { SIGFPE, SIGILL, signal_status, SIGSEGV, SIGTRAP } from './signal';
import { task_label } from './task';

export function* handle_user_fault(trap: Trap): MaySleep<void> {
  if (trap.kind === 'exception' && trap.vector === Exception.PAGE_FAULT) {
    yield* user_page_fault(trap.error_code);
  } else if (trap.kind === 'software' && trap.vector !== Exception.BREAKPOINT) {
    yield* kill_on_fault(SIGSEGV, sprintk('general protection fault (int %#x)', trap.vector));
  } else {
    const instruction = trap.instruction ? ` (${trap.instruction})` : '';
    yield* kill_on_fault(signal_for(trap.vector), exception_name(trap.vector) + instruction);
  }
}

function* user_page_fault(error_code: number): MaySleep<void> {
  const address = read_cr2();
  if (!current.mm) return;
  tracer?.fault_enter('page fault', describe_page_fault(address, error_code));
  const result = yield* handle_page_fault(current.mm, address, error_code);
  tracer?.fault_exit(result);

  if (result === ENOMEM) {
    yield* out_of_memory(address);
  } else if (result !== 0) {
    yield* kill_on_fault(SIGSEGV, `page fault (${describe_page_fault(address, error_code)})`);
  }
}

function signal_for(vector: Exception): number {
  switch (vector) {
    case Exception.DIVIDE_ERROR:
    case Exception.X87_ERROR:
    case Exception.SIMD_ERROR:
      return SIGFPE;
    case Exception.DEBUG:
    case Exception.BREAKPOINT:
      return SIGTRAP;
    case Exception.INVALID_OPCODE:
      return SIGILL;
    default:
      return SIGSEGV;
  }
}

function* kill_on_fault(signal: number, description: string): MaySleep<never> {
  tracer?.fault_enter('fatal fault', description);
  const elf = current.program && (yield* read_program_file(current.program));
  const { regs } = current;
  printk_color(
    COLOR_RED,
    COLOR_BLACK,
    '%s: %s at 0x%lx\n',
    task_label(current),
    description,
    regs.rip,
  );
  if (elf) print_frames(program_frames(elf, regs));
  return yield* do_exit(signal_status(signal));
}
