/// <reference types="mocha" />
import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import { folder, inProject, until, withEdit } from './support';

const LAUNCH = { type: 'dragonos', request: 'launch', name: 'test' };

describe('the machine', () => {
  let serial = '';
  let sessions = 0;
  vscode.debug.registerDebugAdapterTrackerFactory('dragonos', {
    createDebugAdapterTracker: () => ({
      onWillStartSession: () => sessions++,
      onWillStopSession: () => sessions--,
      onDidSendMessage({ event, body }) {
        if (event === 'output' && body.category === 'stdout') serial += body.output;
      },
    }),
  });

  const shows = (text: RegExp) => until(`${text} on COM1`, () => text.test(serial));
  const ourProblems = (uri: vscode.Uri) =>
    vscode.languages.getDiagnostics(uri).filter(({ source }) => source === 'DragonOS');
  // In a test run VS Code throws where it would show a dialog.
  const launch = (settings = {}) =>
    vscode.debug.startDebugging(folder, { ...LAUNCH, ...settings }).then(Boolean, () => false);

  afterEach(async () => {
    await vscode.debug.stopDebugging();
    await until('the session to end', () => sessions === 0);
    serial = '';
  });

  it('boots by its command, and takes input from the serial terminal', async () => {
    await vscode.commands.executeCommand('dragonos.boot');
    await shows(/[#$] $/);
    const terminal = vscode.window.terminals.find(({ name }) => name === 'DragonOS COM1')!;
    terminal.sendText('echo 龙 from COM1');
    await shows(/^龙 from COM1$/m);
  });

  it('does not boot a kernel with a syntax error, and shows the line in Problems', async () => {
    const file = 'kernel/lib/errno.ts';
    await withEdit(
      file,
      (text) => `\n\nconst broken = ;\n${text}`,
      async () => assert.equal(await launch(), false),
    );
    const [problem] = ourProblems(inProject(file));
    assert.deepEqual([problem.range.start.line, problem.range.start.character], [2, 15]);
    assert.match(problem.message, /Unexpected ";"/);
    assert.equal(serial, '');

    assert.equal(await launch(), true);
    assert.deepEqual(ourProblems(inProject(file)), []);
  });

  it('rebuilds changed C, and shows its errors in Problems', async () => {
    const file = 'user/programs/hello.c';
    await withEdit(
      file,
      () => 'int main(void) {\n  return missing;\n}\n',
      async () => assert.equal(await launch(), false),
    );
    assert.equal(ourProblems(inProject(file))[0].range.start.line, 1);

    await withEdit(
      file,
      () => '#include <stdio.h>\nint main(void) { printf("rebuilt %d\\n", 6 * 7); }\n',
      async () => assert.equal(await launch({ input: '/bin/hello.elf\n' }), true),
    );
    await shows(/rebuilt 42/);
  });

  it('stops a kernel that hangs, and boots again at once', async () => {
    await withEdit(
      'kernel/init/main.ts',
      (text) => text.replace('  vfs_init();', "  kinfo('hanging');\n  for (;;);"),
      async () => assert.equal(await launch(), true),
    );
    await shows(/hanging/);
    await vscode.debug.stopDebugging();
    await until('the session to end', () => sessions === 0);
    assert.equal(await launch(), true);
    await shows(/[#$] $/);
  });
});
