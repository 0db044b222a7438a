/** Which images the sidebar shows: those that the projects boot from, and those the user added. */
import * as path from 'node:path';
import * as vscode from 'vscode';
import { projectDisk } from '../../host/paths';
import type { MachineLink } from '../machineLink';
import { launchConfigurations, projectFolders } from '../project/folders';
import { imagePath, type VolumeRef } from './uri';

const ADDED_KEY = 'disk.added';
const PARTITIONS_KEY = 'disk.partitions';

export interface ListedImage extends VolumeRef {
  /** `project`: ours to make and reset. `launch`: named by a launch. `added`: by the user, here. */
  readonly origin: 'project' | 'launch' | 'added';
}

function namedInLaunches(folder: vscode.WorkspaceFolder): ListedImage[] {
  const root = folder.uri.fsPath;
  return launchConfigurations(folder).flatMap(({ disk, partition }) => {
    if (typeof disk !== 'string') return [];
    const file = disk.replaceAll('${workspaceFolder}', root);
    // Other variables have a value only at launch.
    if (file.includes('${')) return [];
    const chosen = typeof partition === 'number' ? partition : undefined;
    return [{ image: path.resolve(root, file), partition: chosen, origin: 'launch' }];
  });
}

export class ImageList {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;

  constructor(
    private readonly state: vscode.Memento,
    private readonly link: MachineLink,
  ) {}

  all(): ListedImage[] {
    const running = this.link.started?.disk;
    const candidates: ListedImage[] = [
      ...projectFolders().flatMap((folder): ListedImage[] => [
        { image: projectDisk(folder.uri.fsPath), origin: 'project' },
        ...namedInLaunches(folder),
      ]),
      ...this.added().map((image) => ({ image, origin: 'added' as const })),
      ...(running ? [{ image: running, origin: 'launch' as const }] : []),
    ];
    const images = new Map<string, ListedImage>();
    for (const candidate of candidates) {
      const image = imagePath(candidate.image);
      const partition = this.partitions()[image] ?? candidate.partition;
      if (!images.has(image)) images.set(image, { ...candidate, image, partition });
    }
    return [...images.values()];
  }

  async add(image: string): Promise<void> {
    await this.save(ADDED_KEY, [...new Set([...this.added(), image])]);
  }

  async remove(image: string): Promise<void> {
    await this.choosePartition(image, undefined);
    await this.save(
      ADDED_KEY,
      this.added().filter((other) => other !== image),
    );
  }

  async choosePartition(image: string, partition: number | undefined): Promise<void> {
    await this.save(PARTITIONS_KEY, { ...this.partitions(), [image]: partition });
  }

  private added(): string[] {
    return this.state.get<string[]>(ADDED_KEY, []);
  }

  private partitions(): Record<string, number | undefined> {
    return this.state.get(PARTITIONS_KEY, {});
  }

  private async save(key: string, value: unknown): Promise<void> {
    await this.state.update(key, value);
    this.changed.fire();
  }
}
