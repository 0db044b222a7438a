/** Copies COM1 to the Debug Console, and makes a link of each traceback frame. */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import * as path from 'node:path';
import type { SourcePaths } from './sourcePaths';

const FRAME = /^\s*at .*? \((.+?):(\d+)(?::(\d+))?\)\s*$/;
/** An unfinished line that may turn out to be a frame. */
const FRAME_START = /^ +(a|at|at .*)?$/;
/** Cursor movement and erasing mean nothing in a log. Colours stay. */
// eslint-disable-next-line no-control-regex
const TERMINAL_CONTROL = /\x1b\[[0-9;?]*[A-Za-ln-z]|[\r\b\x07]/g;
const HOLD_MS = 250;

export class DebugConsole {
  private held = '';
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly paths: SourcePaths,
    private readonly output: (body: Dap.OutputEvent['body']) => void,
  ) {}

  write(text: string): void {
    const lines = (this.held + text).replace(TERMINAL_CONTROL, '').split(/(?<=\n)/);
    const last = lines[lines.length - 1];
    this.held = FRAME_START.test(last) ? (lines.pop() ?? '') : '';
    clearTimeout(this.timer);
    if (this.held) this.timer = setTimeout(() => this.flush(), HOLD_MS).unref();

    let plain = '';
    for (const line of lines) {
      const link = this.linkOf(line);
      if (link) {
        this.print(plain);
        this.print(line, link);
      }
      plain = link ? '' : plain + line;
    }
    this.print(plain);
  }

  flush(): void {
    this.print(this.held);
    this.held = '';
  }

  private linkOf(text: string): Partial<Dap.OutputEvent['body']> | undefined {
    const [, name, line, column = '1'] = FRAME.exec(text) ?? [];
    const file = name && this.paths.locate(name);
    if (!file) return undefined;
    const source = { name: path.basename(file), path: file };
    return { source, line: Number(line), column: Number(column) };
  }

  private print(output: string, link: object = {}): void {
    if (output) this.output({ category: 'stdout', output, ...link });
  }
}
