/** The Timeline, as an editor tab. */
import * as vscode from 'vscode';
import { columnForPage } from '../columns';
import { registerCommand } from '../commands';
import type { MachineLink } from '../machineLink';
import { TimelinePanel } from './panel';

const VIEW_TYPE = 'dragonos.timeline';

export function registerTimeline(context: vscode.ExtensionContext, link: MachineLink): void {
  let timeline: TimelinePanel | undefined;

  const adopt = (panel: vscode.WebviewPanel): void => {
    timeline = new TimelinePanel(context, link, panel);
    panel.onDidDispose(() => (timeline = undefined));
  };

  registerCommand(context, 'showTimeline', () => {
    if (timeline) return timeline.panel.reveal();
    adopt(vscode.window.createWebviewPanel(VIEW_TYPE, 'DragonOS Timeline', columnForPage()));
  });
  context.subscriptions.push(
    vscode.window.registerWebviewPanelSerializer(VIEW_TYPE, {
      async deserializeWebviewPanel(panel) {
        if (timeline) panel.dispose();
        else adopt(panel);
      },
    }),
  );
}
