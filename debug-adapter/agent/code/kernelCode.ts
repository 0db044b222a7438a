/**
 * The kernel's bundle, with its probes, and what each place in it is in TypeScript. An "offset" is
 * always into the bundle as it was built.
 */
import {
  decodedMappings,
  originalPositionFor,
  sourceContentFor,
  TraceMap,
} from '@jridgewell/trace-mapping';
import type { AnyNode, Statement } from 'acorn';
import type { KernelBundle } from '../../../host/kernelBundle';
import type { PatchedKernel } from '../../../host/kernelFrames';
import type { SourceLine } from '../../../host/symbols/dwarf/lines';
import { instrument, type KernelFunction, type Probe } from './instrument';
import { countUpTo, Lines, PatchedText } from './patchedText';

/** A place where the kernel can stop. */
export interface Site extends Probe, SourceLine {
  readonly id: number;
}

const NOWHERE: SourceLine = { file: '', line: 0, column: 0 };

export class KernelCode {
  readonly text: string;
  readonly patched: PatchedText;
  readonly topLevel: readonly Statement[];
  readonly functions: readonly KernelFunction[];
  readonly sites: readonly Site[];
  /** As the source map names them: `kernel/fs/open.ts`. */
  readonly files: readonly string[];
  private readonly map: TraceMap;
  private readonly lines: Lines;
  private readonly topLevelStarts: number[];

  constructor(bundle: KernelBundle) {
    this.text = bundle.code;
    this.lines = new Lines(bundle.code);
    this.map = new TraceMap(bundle.map);
    this.files = this.map.resolvedSources;
    const result = instrument(bundle.code);
    this.patched = new PatchedText(bundle.code, result.insertions);
    this.topLevel = result.topLevel;
    this.topLevelStarts = result.topLevel.map(({ start }) => start);
    this.functions = result.functions;
    this.sites = result.probes.map((probe, id) => ({
      id,
      ...probe,
      ...this.sourceAt(probe.offset),
    }));
  }

  toRun(): PatchedKernel {
    return {
      code: this.patched.text,
      map: this.map,
      originalColumn: (line, column) =>
        this.lines.position(this.patched.originalOffset({ line, column })).column,
    };
  }

  sourceAt(offset: number): SourceLine {
    const { line, column } = this.lines.position(offset);
    const at = originalPositionFor(this.map, { line: line + 1, column });
    return at.source === null ? NOWHERE : { file: at.source, line: at.line, column: at.column + 1 };
  }

  /** The bundler renames identifiers that clash: `page` may be `page2` here. */
  sourceName(node: AnyNode): string {
    const { line, column } = this.lines.position(node.start);
    const renamed = decodedMappings(this.map)[line]?.find((segment) => segment[0] === column)?.[4];
    return renamed === undefined ? this.text.slice(node.start, node.end) : this.map.names[renamed];
  }

  contentOf(file: string): string {
    return sourceContentFor(this.map, file) ?? '';
  }

  statementAt(offset: number): Statement | undefined {
    return this.topLevel[countUpTo(this.topLevelStarts, offset) - 1];
  }

  /** The innermost one. */
  functionAt(offset: number): KernelFunction | undefined {
    return this.functions.findLast(({ node }) => node.start <= offset && offset < node.end);
  }

  nameOf(owner: KernelFunction | undefined): string {
    return owner?.label ? this.sourceName(owner.label) : '<anonymous>';
  }

  /** The first statement of each function with this name. */
  entriesOf(name: string): Site[] {
    return this.functions
      .filter((owner) => this.nameOf(owner) === name)
      .map(({ probes }) => this.sites[probes[0]]);
  }
}
