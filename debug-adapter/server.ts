/** The wire: DAP requests in, responses and events out. What they mean is session.ts's business. */
import { DebugSession, Event, Response } from '@vscode/debugadapter';
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { BuildError, errorMessage } from '../host/errors';
import { Session } from './session';

/** Requests whose failure a client would otherwise pass over in silence. */
const ANNOUNCED = new Set(['launch', 'restart', 'stepBack', 'reverseContinue']);
const LINE_KEYS = new Set(['line', 'endLine']);
const COLUMN_KEYS = new Set(['column', 'endColumn']);

class Server extends DebugSession {
  private readonly session = new Session((event, body) =>
    this.sendEvent(new Event(event, this.renumber(event, body, -1))),
  );
  private client: Partial<Dap.InitializeRequestArguments> = {};

  constructor(private readonly onEnd: () => void) {
    super();
  }

  protected override dispatchRequest(request: Dap.Request): void {
    if (request.command === 'initialize') this.client = (request.arguments ?? {}) as object;
    void this.answer(request).then((response) => {
      this.sendResponse(response);
      if (request.command === 'initialize') this.sendEvent(new Event('initialized'));
      if (request.command === 'disconnect') this.shutdown();
    });
  }

  /** Also called when the client goes away. */
  override shutdown(): void {
    void this.session.stop().finally(() => this.onEnd());
  }

  private async answer(request: Dap.Request): Promise<Dap.Response> {
    const { command } = request;
    try {
      const args = this.renumber(command, request.arguments ?? {}, +1);
      const body = this.renumber(command, await this.session.handle(command, args), -1);
      return { ...new Response(request), body };
    } catch (error) {
      const message = errorMessage(error);
      // The message is a variable so that braces in it stay text.
      const detail = { id: 1, format: '{_text}', variables: { _text: message } };
      // A build's errors have gone to the client as problems, which a dialog would only cover.
      const showUser = !(error instanceof BuildError);
      const body = ANNOUNCED.has(command) ? { error: { ...detail, showUser } } : undefined;
      return { ...new Response(request, message), body };
    }
  }

  /** Lines and columns count from 1 here, and a client may count from 0. */
  private renumber(message: string, value: unknown, change: number): unknown {
    const lines = this.client.linesStartAt1 === false;
    const columns = this.client.columnsStartAt1 === false;
    if (!(lines || columns) || value === undefined || message.startsWith('dragonos/')) return value;
    return JSON.parse(JSON.stringify(value), (key, item: unknown) => {
      const counts = (lines && LINE_KEYS.has(key)) || (columns && COLUMN_KEYS.has(key));
      return counts && typeof item === 'number' ? Math.max(0, item + change) : item;
    });
  }
}

/** Resolves when the session is over, and its machine has gone. */
export function serveStdio(): Promise<void> {
  return new Promise((resolve) => {
    const server = new Server(resolve);
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'])
      process.on(signal, () => server.shutdown());
    process.stdin.on('end', () => server.shutdown());
    server.start(process.stdin, process.stdout);
  });
}
