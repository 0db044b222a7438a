/** The numbers by which the client names frames and values. They last as long as one stop. */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { UserError } from '../../../host/errors';
import type { Control } from '../run/control';
import type { Frame } from '../stack/frames';
import type { Task } from '../target/kernel';
import { formatReference, hex, parseReference, type Address } from '../target/memory';
import { CScope } from '../values/cScope';
import { KernelScope } from '../values/kernelScope';
import type { FrameScope, Shown } from '../values/shown';

export interface TaskFrame {
  readonly frame: Frame;
  readonly task: Task | undefined;
}

/** Numbers are never used twice, so one from an earlier stop is refused and not misread. */
class Handles<T> {
  private readonly items = new Map<number, T>();
  private owner: unknown;
  private last = 0;

  constructor(private readonly control: Control) {}

  add(item: T): number {
    this.current().set(++this.last, item);
    return this.last;
  }

  get(id: number): T {
    const item = this.current().get(id);
    if (!item) throw new UserError('the machine has moved on since that was shown');
    return item;
  }

  private current(): Map<number, T> {
    if (this.owner !== this.control.scene) this.items.clear();
    this.owner = this.control.scene;
    return this.items;
  }
}

export class Browser {
  readonly frames: Handles<TaskFrame>;
  readonly values: Handles<Shown>;

  constructor(readonly control: Control) {
    this.frames = new Handles(control);
    this.values = new Handles(control);
  }

  scopeOf(frameId: number | undefined): FrameScope {
    const { target, scene } = this.control;
    if (!frameId) return new KernelScope(target, undefined, scene?.task);
    const { frame, task } = this.frames.get(frameId);
    if (frame.kind === 'program') return new CScope(target, frame);
    return new KernelScope(target, frame.kind === 'kernel' ? frame : undefined, task);
  }

  variable(shown: Shown): Dap.Variable {
    const { name, value, type, expression, address, length } = shown;
    return {
      name,
      value,
      type,
      evaluateName: expression,
      memoryReference: address && this.reference(address),
      indexedVariables: length,
      variablesReference: shown.children && length !== 0 ? this.values.add(shown) : 0,
      presentationHint: shown.assign ? undefined : { attributes: ['readOnly'] },
    };
  }

  /** An address in the task that stopped needs no pid, and so reads as a plain number. */
  reference(address: Address): string {
    const isPlain = !address.physical && address.task?.pid === this.control.scene?.threadId;
    return isPlain ? hex(address.value) : formatReference(address);
  }

  address(reference: string, offset = 0): Address {
    const parsed = parseReference(reference);
    if (!parsed)
      throw new UserError(`'${reference}' is not an address such as 0x1000 or phys:0x1000`);
    const { scene, target } = this.control;
    const task = parsed.pid === undefined ? scene?.task : target.kernel.task(parsed.pid);
    if (parsed.pid !== undefined && !task) throw new UserError(`there is no task ${parsed.pid}`);
    return { value: parsed.value + offset, physical: parsed.physical, task };
  }
}
