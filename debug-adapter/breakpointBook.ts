/** The client's breakpoints. They outlive a machine, and are given to each new one. */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { DEFAULT_FILTERS } from './capabilities';
import type { Emit, MachineRun } from './machineRun';
import type { BreakpointList } from './messages';

type Unnumbered<List> = List extends { breakpoints: (infer Item)[] }
  ? Omit<List, 'breakpoints'> & { breakpoints: Omit<Item, 'id'>[] }
  : never;

export class BreakpointBook {
  private readonly lists = new Map<string, BreakpointList>();
  /** Lists that the client has had an answer for. News of them goes in events. */
  private readonly answered = new WeakSet<BreakpointList>();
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
    const breakpoints = await place(list, await this.currentRun());
    this.answered.add(list);
    return { breakpoints };
  }

  async setFilters(filters: readonly string[]): Promise<object> {
    this.filters = filters;
    const run = await this.currentRun();
    if (run?.debugging) await run.ask('setFilters', filters);
    return {};
  }

  async moveTo(run: MachineRun): Promise<void> {
    if (run.debugging) await run.ask('setFilters', this.filters);
    for (const list of [...this.lists.values()].filter((it) => this.answered.has(it))) {
      for (const breakpoint of await place(list, run)) {
        this.emit('breakpoint', { reason: 'changed', breakpoint });
      }
    }
  }
}

async function place(list: BreakpointList, run?: MachineRun): Promise<Dap.Breakpoint[]> {
  if (run?.debugging) return (await run.ask('setBreakpointList', list)) as Dap.Breakpoint[];
  const message = run ? 'The machine runs without debugging.' : 'The machine has not started.';
  return list.breakpoints.map(({ id }) => ({ id, verified: false, reason: 'pending', message }));
}
