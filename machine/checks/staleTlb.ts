/**
 * Catches the use of a TLB entry that outlived a change to the page tables.
 *
 * It remembers each page walked since the last flush, and the table entries behind it. A store to
 * one of those entries drops the page from the real TLB, so that its next use comes back here. That
 * use is a bug if the remembered translation would allow it and the tables now say otherwise.
 */
import { hex } from '../bits';
import { PAGE_SHIFT, PAGE_SIZE, type PhysicalMemory } from '../memory';
import { Access, Mmu, PAGE_FAULT } from '../mmu';
import { entryFrame, entryIndex, LARGE_PAGE_SIZE, leafAddress, Pte, PteHigh } from '../pageTables';
import { checkFailure } from './failure';

const ENTRY_SIZE = 8;
/** Rights are page-fault error code bits, as the MMU's `needs` are. */
const ALL_RIGHTS = Pte.writable | Pte.user | Access.execute;

interface Translation {
  readonly frame: number;
  readonly rights: number;
  readonly dirty: boolean;
  readonly large: boolean;
  /** The physical address of the entry at each level. */
  readonly entries: readonly number[];
}

interface CachedPage extends Translation {
  /** Where the tables stopped agreeing with it. */
  changedAt?: Error;
}

export class CheckedMmu extends Mmu {
  private readonly cached = new Map<number, CachedPage>();
  /** The 2 MiB pages that have pieces in `cached`. */
  private readonly cachedLarge = new Set<number>();
  private readonly pagesByEntry = new Map<number, Set<number>>();
  private readonly tableFrames = new Set<number>();

  constructor(private readonly tables: PhysicalMemory) {
    super(tables);
  }

  override get cr3(): number {
    return super.cr3;
  }

  override set cr3(value: number) {
    super.cr3 = value;
    this.cached.clear();
    this.cachedLarge.clear();
    this.pagesByEntry.clear();
    this.tableFrames.clear();
  }

  override invlpg(address: number): void {
    super.invlpg(address);
    this.cached.delete(address - (address & (PAGE_SIZE - 1)));
    const large = address - (address & (LARGE_PAGE_SIZE - 1));
    if (!this.cachedLarge.delete(large)) return;
    for (let at = 0; at < LARGE_PAGE_SIZE; at += PAGE_SIZE) this.cached.delete(large + at);
  }

  /** The kernel has stored to these bytes, which lie in one frame. */
  noteStore(physical: number, length: number): void {
    if (!this.tableFrames.has(physical >>> PAGE_SHIFT)) return;
    let site: Error | undefined;
    for (let at = physical - (physical % ENTRY_SIZE); at < physical + length; at += ENTRY_SIZE) {
      for (const page of this.pagesByEntry.get(at) ?? []) {
        const old = this.cached.get(page);
        if (old === undefined || this.stillHolds(page, old, old.rights)) continue;
        old.changedAt ??= site ??= new Error('The page table was changed here');
        this.dropPage(page);
      }
    }
  }

  protected override walkTables(address: number, needs: number): number {
    const page = address - (address & (PAGE_SIZE - 1));
    const old = this.cached.get(page);
    // The processor walks again before the first write to a clean page.
    const usable = old && (old.rights & needs) === needs && (old.dirty || !(needs & Access.write));
    if (usable && old.changedAt) {
      if (!this.stillHolds(page, old, needs)) throw this.failure(address, needs, old);
      return super.walkTables(address, needs);
    }
    const physical = super.walkTables(address, needs);
    if (physical === PAGE_FAULT) this.cached.delete(page);
    else if (!usable) this.remember(page);
    return physical;
  }

  private remember(page: number): void {
    const translation = this.lookUp(page) as Translation;
    this.cached.set(page, translation);
    if (translation.large) this.cachedLarge.add(page - (page & (LARGE_PAGE_SIZE - 1)));
    for (const entry of translation.entries) {
      const pages = this.pagesByEntry.get(entry);
      if (pages !== undefined) pages.add(page);
      else this.pagesByEntry.set(entry, new Set([page]));
      this.tableFrames.add(entry >>> PAGE_SHIFT);
    }
  }

  private stillHolds(page: number, old: Translation, rights: number): boolean {
    const current = this.lookUp(page);
    return current?.frame === old.frame && (current.rights & rights) === rights;
  }

  private lookUp(page: number): Translation | undefined {
    const { view, ramSize } = this.tables;
    const entries: number[] = [];
    let table = this.cr3 - (this.cr3 % PAGE_SIZE);
    let rights = ALL_RIGHTS;
    for (let level = 4; table < ramSize; level--) {
      const entry = table + ENTRY_SIZE * entryIndex(page, level);
      const host = this.tables.hostOffset(entry);
      const [low, high] = [view.getInt32(host, true), view.getInt32(host + 4, true)];
      if (!(low & Pte.present)) break;
      entries.push(entry);
      rights &= (low & (Pte.writable | Pte.user)) | (high & PteHigh.noExecute ? 0 : Access.execute);
      if (level === 1 || low & Pte.pageSize) {
        const frame = leafAddress(low, high, level, page);
        return { frame, rights, entries, dirty: (low & Pte.dirty) !== 0, large: level > 1 };
      }
      table = entryFrame(low, high);
    }
    return undefined;
  }

  private failure(address: number, needs: number, old: CachedPage): Error {
    const current = this.lookUp(address - (address & (PAGE_SIZE - 1)));
    const who = needs & Pte.user ? 'A program' : 'The kernel';
    const did = needs & Access.write ? 'wrote to' : needs & Access.execute ? 'executed' : 'read';
    let now = 'forbid that';
    if (current === undefined) now = 'leave that page unmapped';
    else if (current.frame !== old.frame) now = `map that page to frame ${hex(current.frame)}`;
    return checkFailure(
      'stale TLB entry',
      `${who} ${did} ${hex(address, 16)} through a cached translation to frame ${hex(old.frame)}, ` +
        `but the page tables now ${now}. After changing a present entry, call invlpg on the page ` +
        'or reload CR3.',
      old.changedAt,
    );
  }
}
