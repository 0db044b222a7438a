/**
 * Asks for the walkthrough when a project next opens. It is a file, because the project opens in
 * another window, and perhaps only once it is trusted.
 */
import * as fs from 'node:fs';
import * as path from 'node:path';
import { stateFolder } from '../../host/paths';

export function walkthroughMarker(project: string): string {
  return path.join(stateFolder(project), 'show-walkthrough');
}

export function resumeWalkthroughIn(project: string): void {
  fs.mkdirSync(stateFolder(project), { recursive: true });
  fs.writeFileSync(walkthroughMarker(project), '');
}
