/** The debugger's foothold in the worker: `dist/debug-agent.js` exports a `createAgent`. */
import type { Machine } from '../../machine/machine';
import type { Kernel, Outcome } from '../../machine/types';
import type { KernelFrames } from '../kernelFrames';

export interface AgentContext {
  readonly machine: Machine;
  readonly frames: KernelFrames;
  /** Raises the session's `agent` event. */
  post(message: unknown): void;
}

export interface Agent {
  /** The bundle has been evaluated afresh, and `start_kernel` is next. */
  beforeBoot?(kernel: Kernel): void;
  afterBoot?(outcome: Outcome): void;
  /**
   * Answers `MachineSession.call`: while the machine is idle, once in each millisecond of its work,
   * and before and after its run. It is not called while the inspector has the worker paused.
   */
  call?(name: string, args: unknown): unknown;
}

/** Called once, before the kernel's bundle is compiled. */
export type CreateAgent = (context: AgentContext) => Agent;
