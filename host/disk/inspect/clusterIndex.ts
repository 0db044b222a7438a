/** Who has each cluster, as a sorted list of runs: its size follows the files, not the volume. */
import { is_cluster, type Geometry } from '../../../kernel/fs/fat32/core/boot_sector';
import type { Owner } from '../../../kernel/fs/fat32/core/survey';
import type { CheckResult } from '../check';

export interface UsedRun {
  readonly first: number;
  readonly count: number;
  /** How many of the owner's clusters come before the run. */
  readonly index: number;
  readonly owner: Owner | 'lost' | 'bad';
}

export class ClusterIndex {
  readonly runs: UsedRun[];

  constructor(
    private readonly geometry: Geometry,
    { survey, unowned }: CheckResult,
  ) {
    this.runs = [
      ...survey.owners.flatMap((owner) => owner.chain.map((run) => ({ ...run, owner }))),
      ...unowned.map(({ first, count, kind }) => ({ first, count, index: 0, owner: kind })),
    ].sort((a, b) => a.first - b.first);
  }

  /** The runs that touch the clusters from `first` up to `end`. */
  between(first: number, end: number): UsedRun[] {
    const from = this.firstWhere((run) => run.first + run.count > first);
    return this.runs.slice(
      from,
      this.firstWhere((run) => run.first >= end),
    );
  }

  /** The first cluster from `first` up to `end` that the volume has. */
  firstReal(first: number, end: number): number | undefined {
    return [first, first + 1, first + 2].find(
      (cluster) => cluster < end && is_cluster(this.geometry, cluster),
    );
  }

  private firstWhere(test: (run: UsedRun) => boolean): number {
    let [low, high] = [0, this.runs.length];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (test(this.runs[middle])) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
