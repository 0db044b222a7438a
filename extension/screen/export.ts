/** Ways to take what the screen shows out of it. */
import * as vscode from 'vscode';
import type { MachineLink } from '../machineLink';

const CONFIRMATION_MS = 4000;

/** Copies the console with its scrollback. */
export async function copyConsoleText(link: MachineLink): Promise<void> {
  const { value } = await link.request('dragonos/inspect', { name: 'console_text' });
  await vscode.env.clipboard.writeText(String(value));
  vscode.window.setStatusBarMessage("$(check) Copied the console's text", CONFIRMATION_MS);
}

export async function savePicture(png: Uint8Array): Promise<void> {
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri;
  const target = await vscode.window.showSaveDialog({
    title: 'Save the Screen',
    defaultUri: folder && vscode.Uri.joinPath(folder, 'screen.png'),
    filters: { 'PNG image': ['png'] },
  });
  if (!target) return;
  await vscode.workspace.fs.writeFile(target, png);
  vscode.window.setStatusBarMessage('$(check) Saved the screen', CONFIRMATION_MS);
}
