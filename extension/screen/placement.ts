/**
 * Keeps the screen in sight. A breakpoint opens its source in the active editor group, which is the
 * screen's while one types there. VS Code passes over a locked group, so the screen gets one.
 */
import * as vscode from 'vscode';

/** A column of its own, to the right of the editors. */
export function columnForScreen(): vscode.ViewColumn {
  const groups = vscode.window.tabGroups.all;
  const spare = groups.slice(1).find((group) => group.tabs.length === 0);
  return spare?.viewColumn ?? Math.min(groups.length + 1, vscode.ViewColumn.Nine);
}

/** Locks each group that the panel has to itself, once, so that the user can still unlock it. */
export function keepInSight(panel: vscode.WebviewPanel): void {
  let lockedColumn: vscode.ViewColumn | undefined;
  const lock = (): void => {
    const { all, activeTabGroup } = vscode.window.tabGroups;
    const { tabs, viewColumn } = activeTabGroup;
    const alone = tabs.length === 1 && tabs[0].input instanceof vscode.TabInputWebview;
    if (!panel.active || panel.viewColumn !== viewColumn || !alone || all.length === 1) return;
    if (lockedColumn === viewColumn) return;
    lockedColumn = viewColumn;
    void vscode.commands.executeCommand('workbench.action.lockEditorGroup');
  };
  // The panel and the tabs hear of a move separately, in either order.
  const listeners = vscode.Disposable.from(
    panel.onDidChangeViewState(lock),
    vscode.window.tabGroups.onDidChangeTabGroups(lock),
    vscode.window.tabGroups.onDidChangeTabs(lock),
  );
  panel.onDidDispose(() => listeners.dispose());
}
