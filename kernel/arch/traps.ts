/** Processor exceptions. Ring 3's go to process/fault.ts; one in the kernel is always a bug. */
import { read_cr2, type VirtAddr } from '@dragonos/hal';
import { panic } from '../debug/panic';
import { sprintk } from '../lib/vsprintf';
import { PF_INSTRUCTION, PF_PRESENT, PF_WRITE } from '../mm/fault';

export const EXCEPTION_COUNT = 32;

export enum Exception {
  DIVIDE_ERROR = 0,
  DEBUG = 1,
  BREAKPOINT = 3,
  INVALID_OPCODE = 6,
  STACK_FAULT = 12,
  GENERAL_PROTECTION = 13,
  PAGE_FAULT = 14,
  X87_ERROR = 16,
  SIMD_ERROR = 19,
}

export function exception_name(vector: number): string {
  const name: string | undefined = Exception[vector];
  if (vector === Exception.GENERAL_PROTECTION) return 'general protection fault';
  return name?.toLowerCase().replace('_', ' ') ?? `exception ${vector}`;
}

/** For example, "write to unmapped address 0x10". */
export function describe_page_fault(address: VirtAddr, error_code: number): string {
  const access =
    error_code & PF_INSTRUCTION ? 'jump to' : error_code & PF_WRITE ? 'write to' : 'read of';
  const kind = error_code & PF_PRESENT ? 'protected' : 'unmapped';
  return sprintk('%s %s address 0x%lx', access, kind, address);
}

/** The kernel reaches user memory only through mm/uaccess.ts, so it has no fault to recover from. */
export function kernel_exception(vector: number, error_code: number): void {
  if (vector === Exception.PAGE_FAULT) {
    panic('page fault: %s', describe_page_fault(read_cr2(), error_code));
  }
  panic('%s, error code %#x', exception_name(vector), error_code);
}
