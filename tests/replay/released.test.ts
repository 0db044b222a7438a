/** What a release recorded must replay for ever. A change to the machine's timing fails here. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import { expect, test } from 'vitest';
import { VERSION } from '../../host/replay/format';
import { withClient } from '../dap/client';
import { boot } from '../support/boot';
import { tempFolder } from '../support/tools';

const FOLDER = path.join(__dirname, 'released');
const NAMES = Array.from({ length: VERSION }, (_, i) => [
  `${i + 1}-plain`,
  `${i + 1}-other`,
]).flat();

test.for(NAMES)('%s gives its console and its final RAM', async (name) => {
  const { status, stdout, stderr } = await boot(['--replay', path.join(FOLDER, `${name}.rec`)]);
  expect(stderr).toMatch(/^dragonos: replaying .*\n$/);
  expect(stdout).toBe(fs.readFileSync(path.join(FOLDER, `${name}.txt`), 'utf8'));
  expect(status).toBe(0);
});

test("the debugger still understands the first release's kernel", () =>
  withClient(tempFolder(), async (d) => {
    await d.boot({ replay: path.join(FOLDER, '1-plain.rec') }, () => d.breakIn('sys_mkdir'));
    expect(await d.stops()).toMatch(/^sys_mkdir: /);
    expect((await d.threads()).map(({ name }) => name).join()).toContain('shell');
  }));
