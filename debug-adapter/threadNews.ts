/**
 * A client asks for the threads at a stop, and then only after a `thread` event. A thread's name
 * holds its task's state, so while the machine runs the client is told when the list has changed.
 */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';

const INTERVAL_MS = 500;

export interface ThreadSource {
  /** Differs once a task has done anything, and costs the machine nothing. Undefined unless it runs. */
  version(): string | undefined;
  fetch(): Promise<Dap.ThreadsResponse['body']>;
}

export class ThreadNews {
  /** Each thread's name, as the client last had it. */
  private known = new Map<number, string>();
  private seen: string | undefined;
  private readonly timer = setInterval(() => this.check(), INTERVAL_MS).unref();

  constructor(
    private readonly source: ThreadSource,
    private readonly tell: (body: Dap.ThreadEvent['body']) => void,
  ) {}

  /** Answers the client's own request. */
  async list(): Promise<Dap.ThreadsResponse['body']> {
    const body = await this.source.fetch();
    this.known = namesOf(body);
    return body;
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private check(): void {
    const version = this.source.version();
    if (version === undefined || version === this.seen) return;
    this.seen = version;
    // If the machine has gone, or its list of tasks is broken, there is no news.
    void this.source.fetch().then(
      (body) => this.announce(namesOf(body)),
      () => undefined,
    );
  }

  private announce(names: Map<number, string>): void {
    // After a stop the client asks for itself, and would take `started` to mean running.
    if (this.source.version() === undefined) return;
    for (const threadId of this.known.keys()) {
      if (!names.has(threadId)) this.tell({ reason: 'exited', threadId });
    }
    // The protocol has no event for a new name, but this one makes a client ask again.
    for (const [threadId, name] of names) {
      if (this.known.get(threadId) !== name) this.tell({ reason: 'started', threadId });
    }
    this.known = names;
  }
}

function namesOf({ threads }: Dap.ThreadsResponse['body']): Map<number, string> {
  return new Map(threads.map(({ id, name }) => [id, name]));
}
