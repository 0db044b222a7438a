/** Here lines and columns count from 1, and a source has a path. A client may differ in each. */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { fileURLToPath, pathToFileURL } from 'node:url';

const LINE_KEYS = new Set(['line', 'endLine']);
const COLUMN_KEYS = new Set(['column', 'endColumn']);
/** Messages whose contents are ours to define, and the same for every client. */
const OUR_OWN = /^(launch$|restart$|dragonos\/)/;

export class Dialect {
  constructor(private readonly client: Partial<Dap.InitializeRequestArguments> = {}) {}

  fromClient(message: string, value: unknown): unknown {
    return this.convert(message, value, +1, (uri) =>
      uri.startsWith('file:') ? fileURLToPath(uri) : uri,
    );
  }

  toClient(message: string, value: unknown): unknown {
    return this.convert(message, value, -1, (file) => pathToFileURL(file).href);
  }

  private convert(
    message: string,
    value: unknown,
    shift: number,
    respell: (path: string) => string,
  ): unknown {
    const lines = this.client.linesStartAt1 === false;
    const columns = this.client.columnsStartAt1 === false;
    const uris = this.client.pathFormat === 'uri';
    if (!(lines || columns || uris) || value === undefined || OUR_OWN.test(message)) return value;
    return JSON.parse(JSON.stringify(value), (key, item: unknown) => {
      if (uris && key === 'path' && typeof item === 'string') return respell(item);
      const counts = (lines && LINE_KEYS.has(key)) || (columns && COLUMN_KEYS.has(key));
      return counts && typeof item === 'number' ? Math.max(0, item + shift) : item;
    });
  }
}
