/** Files that only save time, so that failing to read or write one is no error. */
import * as fs from 'node:fs';
import * as path from 'node:path';

export function readCache(file: string): Buffer | undefined {
  return unlessRefused(() => fs.readFileSync(file));
}

/** Another process may be reading, so the file appears whole. `make` is spared if it cannot. */
export function writeCache(file: string, make: () => string | Uint8Array): void {
  const draft = `${file}.${process.pid}`;
  unlessRefused(() => {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(draft, '');
    fs.writeFileSync(draft, make());
    fs.renameSync(draft, file);
  });
  unlessRefused(() => fs.rmSync(draft, { force: true }));
}

function unlessRefused<T>(useFiles: () => T): T | undefined {
  try {
    return useFiles();
  } catch {
    return undefined;
  }
}
