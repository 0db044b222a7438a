import fs from 'node:fs';
import * as vscode from 'vscode';

export { until } from '../../../scripts/vscode/workbench';

export const folder = vscode.workspace.workspaceFolders![0];

export function inProject(file: string) {
  return vscode.Uri.joinPath(folder.uri, file);
}

/** Where `text` first stands in a project file. */
export async function positionOf(file: string, text: string) {
  const document = await vscode.workspace.openTextDocument(inProject(file));
  const offset = document.getText().indexOf(text);
  if (offset < 0) throw new Error(`${file} has no "${text}"`);
  return document.positionAt(offset);
}

/** Runs `use` while a project file is changed. */
export async function withEdit(
  file: string,
  edit: (text: string) => string,
  use: () => Promise<void>,
) {
  const { fsPath } = inProject(file);
  const original = fs.readFileSync(fsPath, 'utf8');
  fs.writeFileSync(fsPath, edit(original));
  try {
    await use();
  } finally {
    fs.writeFileSync(fsPath, original);
  }
}
