/** The memory map's panel. It asks the machine for snapshots only while it is on view. */
import * as vscode from 'vscode';
import { errorMessage } from '../../host/errors';
import type { FromMemoryPage, MemorySelection, ToMemoryPage } from '../../protocol/memory';
import { columnForPage } from '../columns';
import { registerCommand } from '../commands';
import type { MachineLink } from '../machineLink';
import { openSourceLocation } from '../sourceLinks';
import { loadPage, type Page } from '../webview';

const VIEW_TYPE = 'dragonos.memoryMap';
const REFRESH_MS = 500;

export function registerMemoryMap(context: vscode.ExtensionContext, link: MachineLink): void {
  let shown: vscode.WebviewPanel | undefined;

  function adopt(panel: vscode.WebviewPanel): void {
    shown = panel;
    const map = new MemoryMap(context, link, panel);
    panel.onDidDispose(() => {
      shown = undefined;
      map.dispose();
    });
  }

  registerCommand(context, 'showMemoryMap', () => {
    if (shown) shown.reveal();
    else adopt(vscode.window.createWebviewPanel(VIEW_TYPE, 'DragonOS Memory Map', columnForPage()));
  });
  context.subscriptions.push(
    vscode.window.registerWebviewPanelSerializer(VIEW_TYPE, {
      deserializeWebviewPanel: async (panel) => adopt(panel),
    }),
  );
}

class MemoryMap implements vscode.Disposable {
  private readonly page: Page<ToMemoryPage>;
  private readonly listeners: vscode.Disposable[];
  /** Unset until the page has loaded and said what it shows. */
  private selection: MemorySelection | undefined;
  private lastPosted = '';
  private timer: NodeJS.Timeout | undefined;
  /** Counts requests, so that the answer to an older one is dropped. */
  private generation = 0;

  constructor(
    context: vscode.ExtensionContext,
    private readonly link: MachineLink,
    private readonly panel: vscode.WebviewPanel,
  ) {
    this.page = loadPage<ToMemoryPage, FromMemoryPage>(context, panel.webview, {
      name: 'memory',
      onMessage: (message) => this.receive(message),
    });
    this.listeners = [
      link.onDidChangeState(() => void this.refresh()),
      panel.onDidChangeViewState(() => void this.refresh()),
    ];
  }

  dispose(): void {
    this.generation++;
    clearTimeout(this.timer);
    for (const disposable of [this.page, ...this.listeners]) disposable.dispose();
  }

  private receive(message: FromMemoryPage): Promise<void> {
    if (message.kind === 'openSource') {
      const { file, line, column } = message.place;
      return openSourceLocation(this.link, file, line, column);
    }
    this.selection = message.selection;
    this.lastPosted = '';
    return this.refresh();
  }

  private async refresh(): Promise<void> {
    clearTimeout(this.timer);
    const generation = ++this.generation;
    if (!this.panel.visible || !this.selection) return;

    const message = await this.look(this.selection);
    if (generation !== this.generation) return;
    const text = JSON.stringify(message);
    if (text !== this.lastPosted) this.page.post(message);
    this.lastPosted = text;
    // A paused machine changes too, when the user edits memory in the debugger.
    if (message.kind !== 'off') this.timer = setTimeout(() => void this.refresh(), REFRESH_MS);
  }

  private async look(selection: MemorySelection): Promise<ToMemoryPage> {
    const state = this.link.state;
    if (state === 'off') return { kind: 'off' };
    try {
      const snapshot = await this.link.request('dragonos/memory', selection);
      return { kind: 'snapshot', state, snapshot };
    } catch (error) {
      return { kind: 'error', message: errorMessage(error) };
    }
  }
}
