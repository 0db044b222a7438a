/** F5 bundles the user's kernel with native esbuild, so each VSIX carries one platform's binary. */
import fs from 'node:fs';
import path from 'node:path';
import { version } from 'esbuild';
import { ROOT } from '../project';
import { npm } from '../vscode/npm';
import { CACHE } from '../vscode/paths';

/** `target` is as in `linux-x64`: VS Code and esbuild spell these alike. */
export function stageEsbuild(modules: string, target: string): void {
  for (const file of ['package.json', path.join('lib', 'main.js')]) {
    const from = path.join(ROOT, 'node_modules', 'esbuild', file);
    fs.cpSync(from, path.join(modules, 'esbuild', file));
  }
  const binary = `@esbuild/${target}`;
  fs.cpSync(findOrFetch(binary), path.join(modules, binary), { recursive: true });
}

function findOrFetch(name: string): string {
  const cache = path.join(CACHE, `esbuild-${version}`, path.basename(name));
  const folder = [ROOT, cache]
    .map((root) => path.join(root, 'node_modules', name))
    .find(fs.existsSync);
  if (folder) return folder;
  console.log(`Fetching ${name}`);
  fs.mkdirSync(cache, { recursive: true });
  fs.writeFileSync(path.join(cache, 'package.json'), '{ "private": true }\n');
  // Without --force npm refuses a package for another platform.
  npm(['install', '--force', '--ignore-scripts', `${name}@${version}`], cache);
  return path.join(cache, 'node_modules', name);
}
