/** The JavaScript in `dist/`. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import * as esbuild from 'esbuild';
import { DIST } from '../../host/paths';
import { ROOT } from '../project';

const COMMON = {
  absWorkingDir: ROOT,
  bundle: true,
  metafile: true,
  logLevel: 'warning',
} satisfies esbuild.BuildOptions;

const NODE = {
  ...COMMON,
  platform: 'node',
  target: 'node20',
  outdir: DIST,
  mainFields: ['module', 'main'],
  // esbuild starts a native program that lies beside it, so it cannot be bundled.
  external: ['vscode', 'esbuild'],
  // Keeps a lazy import() a require(), which starts faster and needs no ES module loader.
  supported: { 'dynamic-import': false },
} satisfies esbuild.BuildOptions;

function webviewEntries(): Record<string, string> {
  const entries = fs
    .readdirSync(path.join(ROOT, 'webviews'))
    .map((name) => [name, `webviews/${name}/main.tsx`] as const);
  return Object.fromEntries(entries.filter(([, file]) => fs.existsSync(path.join(ROOT, file))));
}

/** Gives the path of every file that went into a bundle. */
export async function buildBundles(): Promise<string[]> {
  const results = await Promise.all([
    esbuild.build({
      ...NODE,
      entryPoints: { cli: 'host/cli.ts' },
      banner: { js: '#!/usr/bin/env node' },
    }),
    esbuild.build({
      ...NODE,
      entryPoints: {
        worker: 'host/worker/main.ts',
        'debug-agent': 'debug-adapter/agent/main.ts',
        extension: 'extension/main.ts',
      },
    }),
    esbuild.build({
      ...COMMON,
      entryPoints: webviewEntries(),
      outdir: path.join(DIST, 'webviews'),
      format: 'iife',
      target: 'es2022',
      loader: { '.ttf': 'file' },
    }),
  ]);
  fs.chmodSync(path.join(DIST, 'cli.js'), 0o755);
  // The bundled decoder reads its WebAssembly from its own folder.
  const decoder = require.resolve('iced-x86/iced_x86_bg.wasm');
  fs.copyFileSync(decoder, path.join(DIST, path.basename(decoder)));
  return results.flatMap(({ metafile }) =>
    Object.keys(metafile.inputs).map((file) => path.resolve(ROOT, file)),
  );
}
