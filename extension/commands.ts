import * as vscode from 'vscode';
import { errorMessage } from '../host/errors';

/** Registers `dragonos.<name>`. A failure is shown as its own sentence, without VS Code's preamble. */
export function registerCommand<Args extends unknown[]>(
  context: vscode.ExtensionContext,
  name: string,
  run: (...args: Args) => unknown,
): void {
  context.subscriptions.push(
    vscode.commands.registerCommand(`dragonos.${name}`, async (...args: Args) => {
      try {
        await run(...args);
      } catch (error) {
        void vscode.window.showErrorMessage(plainText(errorMessage(error)));
      }
    }),
  );
}

/** A notification turns `[label](command:…)` into a link, and a guest can name a file so. */
export function plainText(message: string): string {
  return message.replaceAll('](', ']\u200b(');
}

/** Sets `dragonos.<name>` for the `when` clauses of package.json. */
export function setContext(name: string, value: unknown): void {
  void vscode.commands.executeCommand('setContext', `dragonos.${name}`, value);
}
