/**
 * Keeps the screen in sight. A breakpoint opens its source in the active editor group, which is the
 * screen's while one types there. VS Code passes over a locked group, so the screen gets one.
 */
import * as vscode from 'vscode';
import { isScreen } from '../columns';

/** Locks each group that the panel has to itself, once, so that the user can still unlock it. */
export function keepInSight(panel: vscode.WebviewPanel): void {
  const { tabGroups } = vscode.window;
  let lockedColumn: vscode.ViewColumn | undefined;
  const lock = (): void => {
    const { tabs, viewColumn } = tabGroups.activeTabGroup;
    if (tabs.length !== 1 || !isScreen(tabs[0]) || lockedColumn === viewColumn) return;
    lockedColumn = viewColumn;
    void vscode.commands.executeCommand('workbench.action.lockEditorGroup');
  };
  const listeners = vscode.Disposable.from(
    tabGroups.onDidChangeTabGroups(lock),
    tabGroups.onDidChangeTabs(lock),
  );
  panel.onDidDispose(() => {
    listeners.dispose();
    // An emptied group closes, and its lock goes with it, unless it is the only one.
    if (lockedColumn !== undefined && tabGroups.all.length === 1) {
      void vscode.commands.executeCommand('workbench.action.unlockEditorGroup');
    }
  });
}
