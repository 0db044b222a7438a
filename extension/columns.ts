/** Which editor group a file or a page opens in, so that it covers nothing that the user watches. */
import * as vscode from 'vscode';

export const SCREEN_VIEW_TYPE = 'dragonos.screen';
const ORDINALS = ['First', 'Second', 'Third', 'Fourth', 'Fifth', 'Sixth', 'Seventh', 'Eighth'];

export function isScreen(tab: vscode.Tab | undefined): boolean {
  // A tab's view type is the panel's behind a prefix.
  return (
    tab?.input instanceof vscode.TabInputWebview && tab.input.viewType.endsWith(SCREEN_VIEW_TYPE)
  );
}

/** A column of its own, to the right of the editors. */
export function columnForScreen(): vscode.ViewColumn {
  const groups = vscode.window.tabGroups.all;
  const spare = groups.slice(1).find((group) => group.tabs.length === 0);
  return spare?.viewColumn ?? Math.min(groups.length + 1, vscode.ViewColumn.Nine);
}

/** The memory map and the Timeline may cover anything but the screen. */
export function columnForPage(): vscode.ViewColumn {
  return columnNotShowing(isScreen);
}

/** A file covers neither the screen nor another page. */
export function columnForText(): vscode.ViewColumn {
  return columnNotShowing((tab) => tab?.input instanceof vscode.TabInputWebview);
}

/** VS Code shows a stop's source in the active group, so this makes a fit one active. */
export async function focusColumnForText(): Promise<void> {
  const ordinal = ORDINALS[columnForText() - 1] as string | undefined;
  const action = ordinal ? `focus${ordinal}EditorGroup` : 'newGroupRight';
  await vscode.commands.executeCommand(`workbench.action.${action}`);
}

function columnNotShowing(watched: (tab: vscode.Tab | undefined) => boolean): vscode.ViewColumn {
  const { activeTabGroup, all } = vscode.window.tabGroups;
  const free = [activeTabGroup, ...all].find(({ activeTab }) => !watched(activeTab));
  return free?.viewColumn ?? vscode.ViewColumn.Beside;
}
