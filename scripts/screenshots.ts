/** `npm run screenshots` takes the README's pictures from the packaged Studio, in real VS Code. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { progress, ROOT, runScript } from './project';
import { startServer } from './vscode/server';
import { withStudio, type Studio } from './vscode/studio';
import { packageVsix } from './vsix';

const IMAGES = path.join(ROOT, 'docs', 'images');
const NAMES = 'kernel/fs/vfs/names.ts';

async function picture(studio: Studio, name: string): Promise<void> {
  await studio.screenshot(path.join(IMAGES, `${name}.png`));
  progress(`docs/images/${name}.png`);
}

async function tour(studio: Studio): Promise<void> {
  await studio.setBreakpoint(NAMES, studio.lineOf(NAMES, 'return yield* vfs_mkdir(path)'));
  await studio.boot();
  await studio.typeOnScreen('ps\nmkdir lab1\n');
  await studio.waitForMachine('paused');
  await studio.row(/path.*lab1/).waitFor();
  await picture(studio, 'breakpoint');
}

runScript(async () => {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'dragonos-'));
  const server = await startServer({ home, vsix: await packageVsix(home) });
  try {
    await withStudio({ server, name: 'my-os' }, tour);
  } finally {
    server.stop();
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }
});
