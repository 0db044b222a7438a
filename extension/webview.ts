/**
 * Puts one of the pages in webviews/ into a VS Code webview. The page may load only the
 * extension's own script, style and font, so guest text can never become markup that runs.
 */
import { randomBytes } from 'node:crypto';
import * as vscode from 'vscode';
import { errorMessage } from '../host/errors';
import { plainText } from './commands';

/** The extension's end of a page. `ToPage` is the union of the messages that the page accepts. */
export interface Page<ToPage> extends vscode.Disposable {
  post(message: ToPage): void;
}

export interface PageOptions<FromPage> {
  /** The folder in webviews/ that holds the page. */
  readonly name: string;
  /** A failure here, thrown or rejected, is shown to the user. */
  readonly onMessage: (message: FromPage) => unknown;
}

export function loadPage<ToPage, FromPage>(
  context: vscode.ExtensionContext,
  webview: vscode.Webview,
  { name, onMessage }: PageOptions<FromPage>,
): Page<ToPage> {
  const folder = vscode.Uri.joinPath(context.extensionUri, 'dist', 'webviews');
  let disposed = false;
  const listener = webview.onDidReceiveMessage(async (message: FromPage) => {
    try {
      await onMessage(message);
    } catch (error) {
      void vscode.window.showErrorMessage(plainText(errorMessage(error)));
    }
  });
  webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [folder] };
  webview.html = pageHtml(webview, folder, name);
  return {
    post(message) {
      // An answer may arrive after the user has closed the page.
      if (!disposed) void webview.postMessage(message);
    },
    dispose() {
      disposed = true;
      listener.dispose();
    },
  };
}

function pageHtml(webview: vscode.Webview, folder: vscode.Uri, name: string): string {
  const nonce = randomBytes(16).toString('base64');
  const asset = (extension: string): string =>
    webview.asWebviewUri(vscode.Uri.joinPath(folder, `${name}.${extension}`)).toString();
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}'`,
    `style-src ${webview.cspSource}`,
    `font-src ${webview.cspSource}`,
  ].join('; ');
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${policy}" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <link rel="stylesheet" href="${asset('css')}" />
  </head>
  <body>
    <div id="root" data-page="${name}"></div>
    <script nonce="${nonce}" src="${asset('js')}"></script>
  </body>
</html>`;
}
