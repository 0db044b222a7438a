/** Carries an ATA operation's data to or from the pieces of memory that a PRD table lists. */
import type { PciFunction } from '../../pci/function';
import type { AtaOperation } from './ata';

export interface Region {
  readonly address: number;
  readonly length: number;
}

export function totalLength(regions: readonly Region[]): number {
  return regions.reduce((sum, region) => sum + region.length, 0);
}

/** `regions` must have room for the data. Gives the ATA error register. */
export function performByDma(
  pci: PciFunction,
  operation: AtaOperation,
  regions: readonly Region[],
): number {
  const data = new Uint8Array(operation.length);
  const eachPiece = (copy: (address: number, piece: Uint8Array) => void): void => {
    let done = 0;
    for (const { address, length } of regions) {
      if (done < data.length) copy(address, data.subarray(done, done + length));
      done += length;
    }
  };
  if (operation.direction === 'out') eachPiece((at, piece) => pci.dmaReadInto(at, piece));
  const error = operation.perform(data, 0);
  if (operation.direction === 'in' && error === 0)
    eachPiece((at, piece) => pci.dmaWrite(at, piece));
  return error;
}
