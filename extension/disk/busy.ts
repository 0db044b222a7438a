/** What happens when the user wants to change an image that a machine has. */
import * as path from 'node:path';
import * as vscode from 'vscode';
import { ImageBusyError, isMachine, stopHolder, waitUntilFree } from '../../host/disk/lock';
import { plainText } from '../commands';
import type { MachineLink } from '../machineLink';
import { imagePath } from './uri';

const STOP = 'Stop the Machine';

export function isBusyWithMachine(error: unknown): error is ImageBusyError {
  return error instanceof ImageBusyError && isMachine(error.holder);
}

export function busyMessage({ image }: ImageBusyError): string {
  return `${path.basename(image)} cannot be changed while a machine is using it.`;
}

/** Resolves to true once the machine has stopped, and to false if the user would rather not. */
export async function offerToStop(
  link: MachineLink,
  busy: ImageBusyError,
  modal: boolean,
): Promise<boolean> {
  const ours =
    link.started?.disk && imagePath(link.started.disk) === busy.image ? link.session : undefined;
  const where = ours ? '' : ` The machine is process ${busy.holder.pid}.`;
  const detail = 'Stopping is safe: what the guest has written is already on the disk.';
  const answer = await vscode.window.showWarningMessage(
    plainText(busyMessage(busy) + where),
    { modal, detail },
    STOP,
  );
  if (answer !== STOP) return false;

  if (ours) await vscode.debug.stopDebugging(ours);
  else await stopHolder(busy.image);
  await waitUntilFree(busy.image);
  return true;
}

/** Makes a change, after stopping the machine if need be. False if the user chose to keep it. */
export async function whenFree(
  link: MachineLink,
  change: () => Promise<unknown>,
): Promise<boolean> {
  try {
    await change();
  } catch (error) {
    if (!isBusyWithMachine(error)) throw error;
    if (!(await offerToStop(link, error, true))) return false;
    await change();
  }
  return true;
}
