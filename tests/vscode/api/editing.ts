/// <reference types="mocha" />
import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import manifest from '../../../package.json';
import { inProject, positionOf, until } from './support';

async function insert(uri: vscode.Uri, at: vscode.Position, text: string) {
  const editor = await vscode.window.showTextDocument(uri);
  await editor.edit((edit) => edit.insert(at, text));
}

const messages = (uri: vscode.Uri) =>
  vscode.languages
    .getDiagnostics(uri)
    .filter(({ severity }) => severity <= vscode.DiagnosticSeverity.Warning)
    .map(({ message }) => message);

describe('editing a new project', () => {
  afterEach(() => vscode.commands.executeCommand('workbench.action.revertAndCloseActiveEditor'));

  it('has every command that the manifest declares', async () => {
    await vscode.extensions.getExtension(`${manifest.publisher}.${manifest.name}`)!.activate();
    const registered = await vscode.commands.getCommands();
    const declared = manifest.contributes.commands.map(({ command }) => command);
    assert.deepEqual(
      declared.filter((name) => !registered.includes(name)),
      [],
    );
  });

  it("knows the HAL's types, and finds no error but the one planted", async () => {
    const uri = inProject('kernel/drivers/uart.ts');
    await insert(uri, new vscode.Position(0, 0), "outb('COM1', 0);\n");
    await until('the type error', () => messages(uri).some((text) => text.includes("'string'")));
    assert.deepEqual(messages(uri), [
      "Argument of type 'string' is not assignable to parameter of type 'number'.",
    ]);
  });

  it('checks launch.json against the schema', async () => {
    const file = '.vscode/launch.json';
    await insert(inProject(file), await positionOf(file, '"name"'), '"cpus": 9, ');
    await until('the complaint', () =>
      messages(inProject(file)).some((text) => text.includes('maximum of 8')),
    );
    assert.equal(messages(inProject(file)).length, 1);
  });
});
