/** The client's breakpoints. They outlive a machine, and are given to each new one. */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { DEFAULT_FILTERS, FILTERS } from './capabilities';
import type { Emit, MachineRun } from './machineRun';
import type { BreakpointList } from './messages';

type Unnumbered<List> = List extends { breakpoints: (infer Item)[] }
  ? Omit<List, 'breakpoints'> & { breakpoints: Omit<Item, 'id'>[] }
  : never;

export class BreakpointBook {
  private readonly lists = new Map<string, BreakpointList>();
  /** Lists that the client has had an answer for. News of them goes in events. */
  private readonly answered = new WeakSet<BreakpointList>();
  /** Requests whose breakpoints have not reached the machine yet. */
  private readonly underWay = new Set<Promise<unknown>>();
  private filters: readonly string[] = DEFAULT_FILTERS;
  private lastId = 0;

  constructor(
    private readonly emit: Emit,
    private readonly currentRun: () => Promise<MachineRun | undefined>,
  ) {}

  async set(request: Unnumbered<BreakpointList>): Promise<{ breakpoints: Dap.Breakpoint[] }> {
    const numbered = request.breakpoints.map((item) => ({ ...item, id: ++this.lastId }));
    const list = { ...request, breakpoints: numbered } as BreakpointList;
    const key = list.kind === 'line' ? (list.source.path ?? list.source.name) : list.kind;
    this.lists.set(key ?? '', list);
    const breakpoints = await this.withRun((run) => place(list, run));
    this.answered.add(list);
    return { breakpoints };
  }

  async setFilters(filters: readonly string[]): Promise<{ breakpoints: Dap.Breakpoint[] }> {
    this.filters = filters;
    await this.withRun(async (run) => run?.debugging && run.ask('setFilters', filters));
    const breakpoints = filters.map((name) =>
      FILTERS.some(({ filter }) => filter === name)
        ? { verified: true }
        : { verified: false, message: `There is no exception filter '${name}'.` },
    );
    return { breakpoints };
  }

  /** A client need not wait for its answers before it says that the machine may start. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.underWay);
  }

  async moveTo(run: MachineRun): Promise<void> {
    if (run.debugging) await run.ask('setFilters', this.filters);
    for (const list of [...this.lists.values()].filter((it) => this.answered.has(it))) {
      for (const breakpoint of await place(list, run)) {
        this.emit('breakpoint', { reason: 'changed', breakpoint });
      }
    }
  }

  private withRun<T>(use: (run: MachineRun | undefined) => Promise<T>): Promise<T> {
    const work = this.currentRun().then(use);
    this.underWay.add(work);
    return work.finally(() => this.underWay.delete(work));
  }
}

async function place(list: BreakpointList, run?: MachineRun): Promise<Dap.Breakpoint[]> {
  if (run?.debugging) return (await run.ask('setBreakpointList', list)) as Dap.Breakpoint[];
  const message = run ? 'The machine runs without debugging.' : 'The machine has not started.';
  return list.breakpoints.map(({ id }) => ({ id, verified: false, reason: 'pending', message }));
}
