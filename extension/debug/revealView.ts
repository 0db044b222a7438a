/**
 * VS Code creates the Run and Debug view at the first stop, too late for it to unfold the stack and
 * the locals. So the view is opened a little sooner: once a machine is on and a breakpoint is set.
 */
import * as vscode from 'vscode';
import type { MachineLink } from '../machineLink';

export function revealViewBeforeFirstStop(link: MachineLink): vscode.Disposable {
  const check = (): void => {
    if (!link.started?.debugging || vscode.debug.breakpoints.length === 0) return;
    listeners.dispose();
    if (vscode.workspace.getConfiguration('debug').get('openDebug') !== 'openOnDebugBreak') return;
    const options = { preserveFocus: true };
    void vscode.commands.executeCommand('workbench.debug.action.focusCallStackView', options);
  };
  const listeners = vscode.Disposable.from(
    link.on('dragonos/started', check),
    vscode.debug.onDidChangeBreakpoints(check),
  );
  return listeners;
}
