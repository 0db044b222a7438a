/** The open Timeline. It asks for news once a second while it is on view and the machine runs. */
import * as vscode from 'vscode';
import { errorMessage } from '../../host/errors';
import type { FromTimeline, Timeline, ToTimeline } from '../../protocol/timeline';
import { focusColumnForText } from '../columns';
import type { MachineLink } from '../machineLink';
import { openSourceLocation } from '../sourceLinks';
import { loadPage, type Page } from '../webview';

const REFRESH_MS = 1000;

export class TimelinePanel {
  private readonly page: Page<ToTimeline>;
  /** Kept for a page that loads again, even after its machine has gone. */
  private timeline: Timeline | undefined;
  private seen: string | undefined;
  private timer: NodeJS.Timeout | undefined;
  private latestRefresh = 0;

  constructor(
    context: vscode.ExtensionContext,
    private readonly link: MachineLink,
    readonly panel: vscode.WebviewPanel,
  ) {
    this.page = loadPage<ToTimeline, FromTimeline>(context, panel.webview, {
      name: 'timeline',
      onMessage: (message) => this.receive(message),
    });
    const refresh = (): void => void this.refresh();
    const subscriptions = vscode.Disposable.from(
      this.page,
      link.on('dragonos/started', () => (this.seen = undefined)),
      link.onDidChangeState(refresh),
      panel.onDidChangeViewState(refresh),
    );
    panel.onDidDispose(() => {
      this.cancelRefresh();
      subscriptions.dispose();
    });
  }

  private async receive(message: FromTimeline): Promise<unknown> {
    switch (message.kind) {
      case 'ready':
        if (this.timeline) this.page.post({ kind: 'timeline', timeline: this.timeline });
        return this.refresh();
      case 'openSource':
        return openSourceLocation(this.link, message.source.file, message.source.line);
      case 'goToTime':
        await focusColumnForText();
        return this.link.request('dragonos/goToTime', { time: message.time });
    }
  }

  private cancelRefresh(): void {
    this.latestRefresh++;
    clearTimeout(this.timer);
  }

  private async refresh(): Promise<void> {
    this.cancelRefresh();
    const turn = this.latestRefresh;
    if (!this.panel.visible) return;

    const live = this.link.state !== 'off';
    const problem = live ? await this.load().catch(errorMessage) : undefined;
    if (turn !== this.latestRefresh) return;
    const canGoBack = live && this.link.started?.debugging === true;
    this.page.post({ kind: 'status', live, canGoBack, problem });
    if (this.link.state === 'running')
      this.timer = setTimeout(() => void this.refresh(), REFRESH_MS);
  }

  private async load(): Promise<undefined> {
    const { version, timeline } = await this.link.request('dragonos/timeline', { seen: this.seen });
    this.seen = version;
    if (!timeline) return;
    this.timeline = timeline;
    this.page.post({ kind: 'timeline', timeline });
  }
}
