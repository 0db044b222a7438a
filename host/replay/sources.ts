/** What a recording carries only for the debugger: programs, for their symbols, and source files. */
import * as fs from 'node:fs';
import * as os from 'node:os';
import * as path from 'node:path';
import type { Volume } from '../disk/volume';
import { attempt, UserError } from '../errors';
import { isInside, portablePath } from '../paths';
import type { NamedFile, Start } from './format';

/** For each kind. A file that does not fit is left out. */
const MAX_BYTES = 32 * 1024 * 1024;
const ELF_MAGIC = Buffer.from('\x7fELF');

/** The ELF files in `/bin` and among `others`, by guest path. */
export function collectPrograms(volume: Volume, others: readonly string[]): NamedFile[] {
  const bin = volume.stat('/bin')?.isFolder ? volume.list('/bin') : [];
  const paths = [...others, ...bin.map(({ name }) => `/bin/${name}`)];
  const programs: NamedFile[] = [];
  let room = MAX_BYTES;
  for (const name of new Set(paths.map((guest) => path.posix.join('/', guest)))) {
    try {
      const info = volume.stat(name);
      if (!info || info.isFolder || info.size > room) continue;
      const bytes = volume.readFile(name);
      if (!ELF_MAGIC.equals(bytes.subarray(0, ELF_MAGIC.length))) continue;
      programs.push({ name, bytes });
      room -= bytes.length;
    } catch (error) {
      // A damaged file may be the very thing that the run is about.
      if (!(error instanceof UserError)) throw error;
    }
  }
  return programs;
}

/** The C sources in the project's `user/`, named as in debug information. */
export function collectSources(project: string): NamedFile[] {
  const sources: NamedFile[] = [];
  let room = MAX_BYTES;
  const visit = (folder: string): void => {
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const file = path.join(folder, entry.name);
      if (entry.isDirectory()) visit(file);
      if (!entry.isFile() || !/\.[chsS]$/.test(file) || fs.statSync(file).size > room) continue;
      const bytes = fs.readFileSync(file);
      sources.push({ name: portablePath(project, file), bytes });
      room -= bytes.length;
    }
  };
  const user = path.join(project, 'user');
  if (fs.statSync(user, { throwIfNoEntry: false })?.isDirectory()) visit(user);
  return sources;
}

/** Gives a new temporary folder that holds the kernel's sources and the programs'. */
export function extractSources({ kernel, sources }: Pick<Start, 'kernel' | 'sources'>): string {
  const map = JSON.parse(kernel.map) as { sources: string[]; sourcesContent?: (string | null)[] };
  const kernelFiles = map.sources.map((name, i) => ({ name, bytes: map.sourcesContent?.[i] }));
  return attempt("unpack the recording's sources", () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'dragonos-replay-'));
    for (const { name, bytes } of [...kernelFiles, ...sources]) {
      const file = path.resolve(folder, name);
      // A colon marks the HAL's stub, which is no file.
      if (!bytes || name.includes(':') || !isInside(folder, file)) continue;
      fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.writeFileSync(file, bytes);
    }
    return folder;
  });
}
