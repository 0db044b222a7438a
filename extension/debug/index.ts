/** The `dragonos` debug type: its default configuration, its adapter, and the commands that launch it. */
import * as path from 'node:path';
import * as vscode from 'vscode';
import { UserError } from '../../host/errors';
import { registerCommand } from '../commands';
import { DEBUG_TYPE, type MachineLink } from '../machineLink';
import { currentProject, launchConfigurations, NO_PROJECT } from '../project/folders';
import { AdapterProcess } from './adapterProcess';
import { decodeReplay, replayRecording } from './replay';
import { revealViewAtStops } from './revealView';

const DEFAULT_CONFIGURATION = { type: DEBUG_TYPE, request: 'launch', name: 'Boot DragonOS' };

export function registerDebugger(context: vscode.ExtensionContext, link: MachineLink): void {
  const cli = context.asAbsolutePath(path.join('dist', 'cli.js'));
  registerCommand(context, 'boot', () => boot(false));
  registerCommand(context, 'bootWithoutDebugging', () => boot(true));
  registerCommand(context, 'replay', replayRecording);
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, {
      // The Debug Console would open on top of the serial terminal.
      resolveDebugConfiguration: (_folder, given) => ({
        ...DEFAULT_CONFIGURATION,
        internalConsoleOptions: 'neverOpen',
        ...given,
      }),
      resolveDebugConfigurationWithSubstitutedVariables(folder, given) {
        const settings = decodeReplay(given);
        return { ...settings, cwd: projectRoot(folder, settings.cwd) };
      },
    }),
    vscode.debug.registerDebugAdapterDescriptorFactory(DEBUG_TYPE, {
      createDebugAdapterDescriptor(session) {
        const adapter = new AdapterProcess(cli);
        link.attach(session, adapter);
        revealViewAtStops(adapter);
        return new vscode.DebugAdapterInlineImplementation(adapter);
      },
    }),
  );
}

async function boot(noDebug: boolean): Promise<void> {
  const folder = currentProject();
  const configuration = launchConfigurations(folder)[0] ?? DEFAULT_CONFIGURATION;
  await vscode.debug.startDebugging(folder, { ...configuration }, { noDebug });
}

/** The adapter has no useful working folder, so `cwd` is made absolute here. It checks the rest. */
function projectRoot(folder: vscode.WorkspaceFolder | undefined, cwd: unknown = '.'): unknown {
  if (typeof cwd !== 'string' || path.isAbsolute(cwd)) return cwd;
  const base = folder ?? vscode.workspace.workspaceFolders?.[0];
  if (!base) throw new UserError(NO_PROJECT);
  return path.resolve(base.uri.fsPath, cwd);
}
