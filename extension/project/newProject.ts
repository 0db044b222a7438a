/** "New OS Project": asks where, writes the project, and opens it. */
import * as fs from 'node:fs';
import * as os from 'node:os';
import * as path from 'node:path';
import * as vscode from 'vscode';
import { initProject } from '../../host/project';
import { resumeWalkthroughIn } from './marker';

const TITLE = 'New OS Project';
const BROWSE: vscode.QuickInputButton = {
  iconPath: new vscode.ThemeIcon('folder-opened'),
  tooltip: 'Choose the parent folder',
};

export async function newProject(): Promise<void> {
  const folder = await askForFolder(unusedName(os.homedir()));
  if (folder === undefined) return;
  initProject(folder);
  resumeWalkthroughIn(folder);
  const forceNewWindow = vscode.workspace.workspaceFolders !== undefined;
  await vscode.commands.executeCommand('vscode.openFolder', vscode.Uri.file(folder), {
    forceNewWindow,
  });
}

function unusedName(parent: string): string {
  for (let n = 1; ; n++) {
    const folder = path.join(parent, n === 1 ? 'my-os' : `my-os-${n}`);
    if (!fs.existsSync(folder)) return folder;
  }
}

async function askForFolder(suggestion: string): Promise<string | undefined> {
  const box = vscode.window.createInputBox();
  box.title = TITLE;
  box.prompt = 'The folder to create.';
  box.value = suggestion;
  box.valueSelection = [suggestion.length - path.basename(suggestion).length, suggestion.length];
  box.buttons = [BROWSE];
  box.ignoreFocusOut = true;
  box.onDidChangeValue((text) => (box.validationMessage = objection(text)));
  const answer = await new Promise<string | typeof BROWSE | undefined>((resolve) => {
    box.onDidAccept(() => objection(box.value) ?? resolve(toFolder(box.value)));
    box.onDidTriggerButton(resolve);
    box.onDidHide(() => resolve(undefined));
    box.show();
  });
  box.dispose();
  if (typeof answer !== 'object') return answer;

  const [parent] =
    (await vscode.window.showOpenDialog({
      title: `${TITLE}: the parent folder`,
      canSelectFiles: false,
      canSelectFolders: true,
    })) ?? [];
  return askForFolder(parent ? unusedName(parent.fsPath) : suggestion);
}

/** A bare name, or one that starts with `~`, is in the home folder. */
function toFolder(text: string): string {
  return path.resolve(os.homedir(), text.trim().replace(/^~(?=$|[\\/])/, '.'));
}

function objection(text: string): string | undefined {
  if (text.trim() === '') return 'Name a folder.';
  const folder = toFolder(text);
  try {
    const used = fs.existsSync(folder) && fs.readdirSync(folder).length > 0;
    return used ? 'That folder is not empty.' : undefined;
  } catch {
    return 'That is not a folder that can be used.';
  }
}
