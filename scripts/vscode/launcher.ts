/**
 * Stands in for desktop VS Code's executable under @vscode/test-electron: it takes the same options,
 * runs the suite in the browser VS Code, and exits with the suite's result.
 */
import fs from 'node:fs';
import { parseArgs } from 'node:util';
import { runScript } from '../project';
import { launchBrowser, TEST_SETTINGS } from './browser';
import { startServer, windowUrl } from './server';

async function launch(): Promise<number> {
  const text = { type: 'string' } as const;
  const { values, positionals } = parseArgs({
    options: { 'user-data-dir': text, extensionDevelopmentPath: text, extensionTestsPath: text },
    strict: false,
  });
  const server = await startServer({ home: String(values['user-data-dir']), runsSuites: true });
  fs.writeFileSync(server.settingsFile, JSON.stringify(TEST_SETTINGS));
  const url = windowUrl(server.port, positionals[0], {
    extensionDevelopmentPath: String(values.extensionDevelopmentPath),
    extensionTestsPath: String(values.extensionTestsPath),
  });

  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    let finish: (code: number) => void;
    const finished = new Promise<number>((resolve) => (finish = resolve));
    page.on('crash', () => finish(1));
    await page.exposeFunction('codeAutomationExit', (code: number) => finish(code));
    await page.exposeFunction('codeAutomationLog', (_kind: string, args: unknown[]) =>
      console.log(...args),
    );
    await page.goto(url);
    return await finished;
  } finally {
    server.stop();
    await browser.close();
  }
}

runScript(launch);
