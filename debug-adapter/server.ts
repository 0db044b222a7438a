/** The wire: DAP requests in, responses and events out. What they mean is session.ts's business. */
import { DebugSession, Event, Response } from '@vscode/debugadapter';
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { BuildError, errorMessage } from '../host/errors';
import { Dialect } from './dialect';
import { argumentsOf } from './requestArguments';
import { Session } from './session';

/** Requests whose failure a client would otherwise pass over in silence. */
const ANNOUNCED = new Set(['launch', 'restart', 'stepBack', 'reverseContinue']);

class Server extends DebugSession {
  private readonly session = new Session((event, body) =>
    this.sendEvent(new Event(event, this.dialect.toClient(event, body))),
  );
  private dialect = new Dialect();

  constructor(private readonly onEnd: () => void) {
    super();
  }

  protected override dispatchRequest(request: Dap.Request): void {
    if (request.command === 'initialize') this.dialect = new Dialect(argumentsOf(request));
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

  /** The end comes from outside, as with `dragonos disk stop`, so the client must be told. */
  interrupt(): void {
    void this.session.stop().finally(() => {
      this.sendEvent(new Event('terminated'));
      this.onEnd();
    });
  }

  private async answer(request: Dap.Request): Promise<Dap.Response> {
    const { command } = request;
    try {
      const args = this.dialect.fromClient(command, argumentsOf(request));
      const body = this.dialect.toClient(command, await this.session.handle(command, args));
      return { ...new Response(request), body };
    } catch (error) {
      const message = errorMessage(error);
      // The message is a variable so that braces in it stay text.
      const detail = { id: 1, format: '{_text}', variables: { _text: message } };
      // A build's errors have gone to the client as problems, which a dialog would only cover.
      const showUser = !(error instanceof BuildError);
      const body = ANNOUNCED.has(command) ? { error: { ...detail, showUser } } : {};
      return { ...new Response(request, message), body };
    }
  }
}

/** Resolves when the session is over, and its machine has gone. */
export function serveStdio(): Promise<void> {
  return new Promise((resolve) => {
    const server = new Server(resolve);
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'])
      process.on(signal, () => server.interrupt());
    process.stdin.on('end', () => server.shutdown());
    server.start(process.stdin, process.stdout);
  });
}
