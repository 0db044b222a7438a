/** Runs one machine, boot after boot, inside the worker. */
import * as path from 'node:path';
import { Script } from 'node:vm';
import type { MessagePort } from 'node:worker_threads';
import { Machine } from '../../machine/machine';
import type { Disk, Hal, Kernel, Outcome } from '../../machine/types';
import { openImage } from '../disk/image';
import { errorMessage } from '../errors';
import { KERNEL_URL } from '../kernelBundle';
import { KernelFrames } from '../kernelFrames';
import { DIST } from '../paths';
import { programFrames } from '../symbols/programFrames';
import { attachRecorder } from '../trace/recorder';
import type { Agent, CreateAgent } from './agent';
import { LiveInput } from './liveInput';
import { Mailbox } from './mailbox';
import type { Ending, ToWorker, WorkerPlan } from './messages';
import { Signal, Signals } from './signals';

export class Runner {
  private readonly mailbox: Mailbox;
  private readonly input: LiveInput;
  private readonly frames: KernelFrames;
  private readonly machine: Machine;
  private readonly agent: Agent;
  private readonly createKernel: (hal: Hal) => Partial<Kernel>;
  private readonly trace: SharedArrayBuffer | undefined;
  private poweredOn = false;

  constructor(port: MessagePort, plan: WorkerPlan) {
    const signals = new Signals(plan.signals);
    const mailbox = new Mailbox(port, signals, (message) => this.handle(message));
    this.mailbox = mailbox;
    this.trace = plan.trace;
    this.frames = new KernelFrames(plan.kernel);
    this.input = new LiveInput(mailbox, plan.interactive, () =>
      this.end({
        kind: 'halted',
        reason: 'the input ended and the kernel ignored the power button',
      }),
    );
    this.machine = new Machine(
      plan.options,
      {
        disk: this.reportingWrites(openImage(plan.diskPath, { write: true })),
        input: this.input,
        symbols: { kernelFrames: (error) => this.frames.of(error), programFrames },
        serialOut(byte) {
          signals.putSerial(byte);
          mailbox.postIfWanted(Signal.wantSerial, { kind: 'serial' });
        },
      },
      plan.memory,
    );
    this.agent = plan.agent ? this.loadAgent() : {};
    const script = new Script(plan.kernel.code, { filename: KERNEL_URL });
    this.createKernel = script.runInThisContext() as typeof this.createKernel;
  }

  run(): never {
    this.mailbox.post({ kind: 'ready' });
    while (!this.poweredOn) this.mailbox.wait();
    this.mailbox.signals.increment(Signal.activity);
    this.mailbox.postIfWanted(Signal.wantActive, { kind: 'active' });
    for (;;) {
      const outcome = this.boot();
      this.agent.afterBoot?.(outcome);
      if (outcome.kind !== 'reset') this.end(outcome);
      this.input.typist.restart(this.machine.now);
      this.mailbox.post({ kind: 'reset' });
    }
  }

  private boot(): Outcome {
    let kernel: Partial<Kernel>;
    try {
      kernel = this.createKernel(this.machine.hal);
    } catch (error) {
      const frames = error instanceof Error ? this.frames.of(error) : [];
      const trace = frames.map((f) => `\n  at ${f.name} (${f.file}:${f.line}:${f.column})`);
      const reason = `the kernel threw while it was loading: ${errorMessage(error)}${trace.join('')}`;
      return { kind: 'halted', reason };
    }
    if (typeof kernel?.start_kernel !== 'function') {
      return { kind: 'halted', reason: "the kernel's index.ts does not export start_kernel" };
    }
    if (this.trace) attachRecorder(kernel, this.trace, this.machine, this.frames);
    this.agent.beforeBoot?.(kernel as Kernel);
    return this.machine.boot(kernel as Kernel);
  }

  /** Stays to answer calls, so that a dead kernel can still be looked at. */
  private end(ending: Ending): never {
    this.mailbox.signals.increment(Signal.activity);
    this.mailbox.post({ kind: 'end', ending });
    for (;;) this.mailbox.wait();
  }

  private handle(message: ToWorker): void {
    switch (message.kind) {
      case 'powerOn':
        this.poweredOn = true;
        return;
      case 'events':
        return this.input.add(message.events);
      case 'text':
        return this.input.typist.add(message.text, this.machine.now);
      case 'endOfInput':
        return this.input.end();
      case 'call':
        try {
          const value = this.agent.call?.(message.name, message.args);
          this.mailbox.post({ kind: 'answer', id: message.id, value });
        } catch (error) {
          this.mailbox.post({ kind: 'answer', id: message.id, error: errorMessage(error) });
        }
    }
  }

  private reportingWrites(disk: Disk): Disk {
    return {
      sectorCount: disk.sectorCount,
      read: (sector, into) => disk.read(sector, into),
      write: (sector, data) => {
        disk.write(sector, data);
        this.mailbox.postIfWanted(Signal.wantDiskWrite, { kind: 'diskWrite' });
      },
      flush: () => disk.flush(),
    };
  }

  private loadAgent(): Agent {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- a bundle of its own
    const { createAgent } = require(path.join(DIST, 'debug-agent.js')) as {
      createAgent: CreateAgent;
    };
    return createAgent({
      machine: this.machine,
      frames: this.frames,
      post: (message) => this.mailbox.post({ kind: 'agent', message }),
    });
  }
}
