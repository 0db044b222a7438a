/**
 * Stands in for desktop VS Code's executable under @vscode/test-electron: it takes the same options,
 * runs the suite in the browser VS Code, and exits with the suite's result.
 */
import fs from 'node:fs';
import { parseArgs } from 'node:util';
import { launchBrowser } from './browser';
import { windowUrl } from './server';

async function launch(): Promise<number> {
  const text = { type: 'string' } as const;
  const { values, positionals } = parseArgs({
    options: { port: text, extensionDevelopmentPath: text, extensionTestsPath: text },
    strict: false,
  });
  const url = windowUrl(Number(values.port), positionals[0], {
    extensionDevelopmentPath: String(values.extensionDevelopmentPath),
    extensionTestsPath: fs.realpathSync(String(values.extensionTestsPath)),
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
    const code = await finished;
    await page.goto('about:blank');
    return code;
  } finally {
    await browser.close();
  }
}

void launch().then((code) => (process.exitCode = code));
