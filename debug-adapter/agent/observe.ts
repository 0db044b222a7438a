/** The views' questions about a machine, which are answered with or without debugging. */
import { UserError } from '../../host/errors';
import type { Machine } from '../../machine/machine';
import type { Kernel } from '../../machine/types';
import type { RequestArguments, RequestResponse } from '../../protocol/dap';

export function observing<T>(machine: Machine, action: () => T): T {
  const was = machine.observing;
  machine.observing = true;
  try {
    return action();
  } finally {
    machine.observing = was;
  }
}

export function inspectKernel(
  kernel: Kernel | undefined,
  { name, args = [] }: RequestArguments<'dragonos/inspect'>,
): RequestResponse<'dragonos/inspect'> {
  if (!kernel) throw new UserError('the kernel has not started');
  const snapshot = (kernel as { inspect?: Record<string, unknown> }).inspect?.[name];
  if (typeof snapshot !== 'function') {
    throw new UserError(`this kernel does not export inspect.${name} from its index.ts`);
  }
  return { value: toJson((snapshot as (...args: unknown[]) => unknown)(...args)) };
}

export function toJson(value: unknown): unknown {
  const text = JSON.stringify(value ?? null, (_key, item: unknown) =>
    typeof item === 'bigint' ? `0x${BigInt.asUintN(64, item).toString(16)}` : item,
  );
  return JSON.parse(text);
}
