/** Packages the VSIX once, and starts one VS Code server with it installed. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { TestProject } from 'vitest/node';
import { startServer, type ServerAddress } from '../../scripts/vscode/server';
import { packageVsix } from '../../scripts/vsix';

declare module 'vitest' {
  interface ProvidedContext {
    server: ServerAddress;
    vsix: string;
  }
}

export default async function setup(project: TestProject) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'dragonos-'));
  const vsix = await packageVsix(home);
  const { stop, ...server } = await startServer({ home, vsix });
  project.provide('server', server);
  project.provide('vsix', vsix);
  return () => {
    stop();
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  };
}
