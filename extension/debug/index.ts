/** The `dragonos` debug type: its default configuration and its adapter. */
import * as vscode from 'vscode';
import { DEBUG_TYPE, type MachineLink } from '../machineLink';
import { AdapterProcess } from './adapterProcess';

const DEFAULT_CONFIGURATION = { type: DEBUG_TYPE, request: 'launch', name: 'Boot DragonOS' };

export function registerDebugger(context: vscode.ExtensionContext, link: MachineLink): void {
  const cli = vscode.Uri.joinPath(context.extensionUri, 'dist', 'cli.js').fsPath;
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, {
      resolveDebugConfiguration: (folder, given) => ({
        ...DEFAULT_CONFIGURATION,
        cwd: folder?.uri.fsPath,
        ...given,
      }),
    }),
    vscode.debug.registerDebugAdapterDescriptorFactory(DEBUG_TYPE, {
      createDebugAdapterDescriptor(session) {
        const adapter = new AdapterProcess(cli);
        link.attach(session, adapter);
        return new vscode.DebugAdapterInlineImplementation(adapter);
      },
    }),
  );
}
