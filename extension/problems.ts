/** Shows what stopped a build in the Problems view, each at its line. */
import * as vscode from 'vscode';
import type { BuildProblem } from '../protocol/dap';
import { plainText } from './commands';
import type { MachineLink } from './machineLink';

export function registerProblems(context: vscode.ExtensionContext, link: MachineLink): void {
  const collection = vscode.languages.createDiagnosticCollection('dragonos');
  context.subscriptions.push(
    collection,
    link.on('dragonos/problems', ({ problems }) => {
      collection.clear();
      collection.set(problems.map((p) => [vscode.Uri.file(p.file), [toDiagnostic(p)]]));
      if (problems.length > 0) announce(problems[0]);
    }),
    // Once the file has changed, the last build no longer speaks for it.
    vscode.workspace.onDidSaveTextDocument(({ uri }) => collection.delete(uri)),
  );
}

function announce({ file, line, message }: BuildProblem): void {
  const place = `${vscode.workspace.asRelativePath(file)}:${line}`;
  void vscode.window.showErrorMessage(plainText(`DragonOS did not boot. ${place}: ${message}`));
  void vscode.commands.executeCommand('workbench.panel.markers.view.focus');
}

function toDiagnostic({ line, column, message }: BuildProblem): vscode.Diagnostic {
  const at = new vscode.Position(Math.max(line - 1, 0), Math.max(column - 1, 0));
  const diagnostic = new vscode.Diagnostic(new vscode.Range(at, at), message);
  diagnostic.source = 'DragonOS';
  return diagnostic;
}
