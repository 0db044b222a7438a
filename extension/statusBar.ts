/** The machine's state in the status bar, as a word and an icon. */
import * as vscode from 'vscode';
import type { MachineState } from '../protocol/dap';
import { setContext } from './commands';
import type { MachineLink } from './machineLink';
import { onDidChangeProjects, projectFolders } from './project/folders';

const ICONS: Readonly<Record<MachineState, string>> = {
  running: 'vm-running',
  paused: 'debug-pause',
  panicked: 'error',
  off: 'vm-outline',
};

export function registerStatusBar(context: vscode.ExtensionContext, link: MachineLink): void {
  const item = vscode.window.createStatusBarItem('machine', vscode.StatusBarAlignment.Left);
  item.name = 'DragonOS Machine';
  const update = (): void => {
    const { state } = link;
    const off = state === 'off';
    setContext('state', state);
    item.text = `$(${ICONS[state]}) DragonOS: ${state}`;
    item.tooltip = off ? 'Boot DragonOS' : 'Show the screen';
    item.command = off ? 'dragonos.boot' : 'dragonos.showScreen';
    item.accessibilityInformation = { label: `DragonOS: ${state}. ${item.tooltip}` };
    item.backgroundColor =
      state === 'panicked' ? new vscode.ThemeColor('statusBarItem.errorBackground') : undefined;
    if (off && projectFolders().length === 0) item.hide();
    else item.show();
  };
  context.subscriptions.push(item, link.onDidChangeState(update), onDidChangeProjects(update));
  update();
}
