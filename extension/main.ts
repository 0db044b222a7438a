/** The extension's entry. Each feature only registers itself here: work waits until it is needed. */
import type * as vscode from 'vscode';
import { registerDebugger } from './debug';
import { MachineLink } from './machineLink';

export function activate(context: vscode.ExtensionContext): void {
  const link = new MachineLink();
  registerDebugger(context, link);
}
