/** Dragging within the Disk view, and into it from the Explorer or the desktop. */
import * as vscode from 'vscode';
import { errorMessage } from '../../host/errors';
import { plainText } from '../commands';
import type { DiskContext } from './context';
import { copyInto, sourceAt, type Source } from './copyCommands';
import { dropEntries } from './fileCommands';
import { folderOf, type DiskNode } from './tree';

/** VS Code's name for the rows of the view `dragonos.disk`. */
const OWN_ROWS = 'application/vnd.code.tree.dragonos.disk';
const URI_LIST = 'text/uri-list';

async function droppedSources(transfer: vscode.DataTransfer): Promise<Source[]> {
  const list = (await transfer.get(URI_LIST)?.asString()) ?? '';
  const onThisHost = list
    .split(/\r?\n/)
    .filter((line) => /^(file|vscode-remote):/.test(line))
    .map((line) =>
      sourceAt(
        vscode.Uri.parse(line).with({
          scheme: 'file',
          ...(line.startsWith('file:') ? {} : { authority: '' }),
        }),
      ),
    );
  if (onThisHost.length > 0) return onThisHost;

  // A file from the desktop of a remote window has no path here.
  const sources: Source[] = [];
  for (const [, item] of transfer) {
    const file = item.asFile();
    if (file)
      sources.push(
        file.uri?.scheme === 'file'
          ? sourceAt(file.uri)
          : { name: file.name, bytes: await file.data() },
      );
  }
  return sources;
}

export function dragAndDrop(disk: () => DiskContext): vscode.TreeDragAndDropController<DiskNode> {
  async function drop(onto: DiskNode | undefined, transfer: vscode.DataTransfer): Promise<void> {
    const node = onto ?? disk().tree.roots().at(0);
    if (!node) return;
    const rows = transfer.get(OWN_ROWS)?.value as readonly DiskNode[] | undefined;
    if (rows) await dropEntries(disk(), rows, folderOf(node));
    else await copyInto(disk(), await droppedSources(transfer), folderOf(node));
  }

  return {
    dragMimeTypes: [],
    dropMimeTypes: [OWN_ROWS, URI_LIST, 'files'],
    handleDrag: (rows, transfer) => transfer.set(OWN_ROWS, new vscode.DataTransferItem(rows)),
    handleDrop: (onto, transfer) =>
      drop(onto, transfer).catch((error: unknown) => {
        void vscode.window.showErrorMessage(plainText(errorMessage(error)));
      }),
  };
}
