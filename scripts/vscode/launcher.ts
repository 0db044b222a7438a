/**
 * Stands in for desktop VS Code's executable under @vscode/test-electron: it takes the same options,
 * runs the suite in the browser VS Code, and exits with the suite's result.
 */
import fs from 'node:fs';
import { format, parseArgs } from 'node:util';
import { runScript } from '../project';
import { BYSTANDERS, launchBrowser, TEST_SETTINGS, UNCOMPRESSED } from './browser';
import { startServer, windowUrl } from './server';

/** Mocha indents its report, and the workbench does not indent its own log. */
const REPORT = /^ {2}/;
/** Native modules that were not compiled. */
const HARMLESS = /spdlog|watchdog/;

async function launch(): Promise<number> {
  const text = { type: 'string' } as const;
  const { values, positionals } = parseArgs({
    options: { 'user-data-dir': text, extensionDevelopmentPath: text, extensionTestsPath: text },
    strict: false,
  });
  const server = await startServer({
    home: String(values['user-data-dir']),
    runsSuites: true,
    without: BYSTANDERS,
  });
  fs.writeFileSync(server.settingsFile, JSON.stringify(TEST_SETTINGS));
  const url = windowUrl(server.port, positionals[0], {
    extensionDevelopmentPath: String(values.extensionDevelopmentPath),
    extensionTestsPath: String(values.extensionTestsPath),
  });

  const browser = await launchBrowser();
  try {
    const page = await browser.newPage(UNCOMPRESSED);
    let finish: (code: number) => void;
    const finished = new Promise<number>((resolve) => (finish = resolve));
    page.on('crash', () => finish(1));
    await page.exposeFunction('codeAutomationExit', (code: number) => finish(code));
    const log: string[] = [];
    await page.exposeFunction('codeAutomationLog', (_kind: string, args: unknown[]) => {
      log.push(format(...args));
    });
    await page.goto(url);
    const code = await finished;
    const shown = log.filter((text) => (code === 0 ? REPORT.test(text) : !HARMLESS.test(text)));
    console.log(shown.join('\n'));
    return code;
  } finally {
    server.stop();
    await browser.close();
  }
}

runScript(launch);
