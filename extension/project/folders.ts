/** Which of the window's folders are OS projects. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import * as vscode from 'vscode';
import { UserError } from '../../host/errors';

export const NO_PROJECT =
  'No OS project is open. Run "DragonOS: New OS Project", or open a folder that has kernel/index.ts.';

export const onDidChangeProjects = vscode.workspace.onDidChangeWorkspaceFolders;

export function projectFolders(): vscode.WorkspaceFolder[] {
  return (vscode.workspace.workspaceFolders ?? []).filter(
    (folder) =>
      fs.existsSync(path.join(folder.uri.fsPath, 'kernel', 'index.ts')) ||
      launchConfigurations(folder).length > 0,
  );
}

/** The project that the user is working in: the active file's, or else the first. */
export function currentProject(): vscode.WorkspaceFolder {
  const projects = projectFolders();
  if (projects.length === 0) throw new UserError(NO_PROJECT);
  const file = vscode.window.activeTextEditor?.document.uri;
  const active = file && vscode.workspace.getWorkspaceFolder(file);
  return projects.find(({ index }) => index === active?.index) ?? projects[0];
}

/** The folder's DragonOS entries in launch.json, which is edited by hand and may hold anything. */
export function launchConfigurations(folder: vscode.WorkspaceFolder): vscode.DebugConfiguration[] {
  const all = vscode.workspace.getConfiguration('launch', folder).get('configurations');
  if (!Array.isArray(all)) return [];
  return (all as (vscode.DebugConfiguration | null)[]).filter(
    (entry): entry is vscode.DebugConfiguration => entry?.type === 'dragonos',
  );
}
