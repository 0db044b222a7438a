/** Opens the line that a traceback or a view names. */
import * as vscode from 'vscode';
import { UserError } from '../host/errors';
import { columnForText } from './columns';
import type { MachineLink } from './machineLink';
import { resolveSource } from './traceback';

/** `line` and `column` count from 1. Only a file of the project or the shipped sources opens. */
export async function openSourceLocation(
  link: MachineLink,
  file: string,
  line: number,
  column = 1,
): Promise<void> {
  const source = resolveSource(link.sourceRoots, file);
  if (!source) throw new UserError(`${file} is not one of this project's sources.`);
  await showSource(vscode.Uri.file(source), line, column);
}

export async function showSource(uri: vscode.Uri, line: number, column: number): Promise<void> {
  const cursor = new vscode.Position(Math.max(line - 1, 0), Math.max(column - 1, 0));
  const selection = new vscode.Range(cursor, cursor);
  await vscode.window.showTextDocument(uri, { selection, viewColumn: columnForText() });
}
