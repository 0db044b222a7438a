/** The machine's screen, as an editor tab that opens when a machine boots. */
import * as vscode from 'vscode';
import type { Frame } from '../../protocol/frame';
import { columnForScreen, SCREEN_VIEW_TYPE } from '../columns';
import { registerCommand } from '../commands';
import type { MachineLink } from '../machineLink';
import { copyConsoleText } from './export';
import { ScreenPanel } from './panel';
import { keepInSight } from './placement';

export function registerScreen(context: vscode.ExtensionContext, link: MachineLink): void {
  let screen: ScreenPanel | undefined;
  /** A machine's last frame is whole, so it can be shown to a page that loads afterwards. */
  let lastPicture: Frame | undefined;

  const adopt = (panel: vscode.WebviewPanel): void => {
    screen = new ScreenPanel(context, link, panel, () => lastPicture);
    keepInSight(panel);
    panel.onDidDispose(() => (screen = undefined));
  };
  const show = (): void => {
    if (screen) screen.panel.reveal();
    else
      adopt(
        vscode.window.createWebviewPanel(SCREEN_VIEW_TYPE, 'DragonOS Screen', columnForScreen()),
      );
  };

  registerCommand(context, 'showScreen', show);
  registerCommand(context, 'copyConsoleText', () => copyConsoleText(link));
  context.subscriptions.push(
    link.on('dragonos/started', show),
    link.on('dragonos/frame', ({ frame }) => (lastPicture = frame.whole ? frame : undefined)),
    vscode.window.registerWebviewPanelSerializer(SCREEN_VIEW_TYPE, {
      async deserializeWebviewPanel(panel) {
        if (screen) panel.dispose();
        else adopt(panel);
      },
    }),
  );
}
