/** Turns bytes into an `Instruction`, by the instruction table. */
import { Reg } from '../state';
import type { Form, InsnOperand, Instruction } from './form';
import { INVALID, TOO_LONG } from './system';
import { type Pattern, PATTERNS, TWO_BYTE } from './table';

export const MAX_LENGTH = 15;

const Rex = { b: 1, x: 2, r: 4, w: 8, present: 0x40 } as const;
const OPERAND_SIZE = 0x66;
const ADDRESS_SIZE = 0x67;
const LOCK = 0xf0;
/** Every segment's base is 0, so these prefixes change nothing. */
const SEGMENTS = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
const NOP = 0x90;
const FIXED_SIZES: Record<string, number> = {
  b: 1,
  w: 2,
  e: 3,
  d: 4,
  q: 8,
  t: 10,
  x: 16,
  u: 16,
  n: 0,
};

/** Reads one instruction, filling in its own fields as it goes. */
class Decoder implements Instruction {
  form: Form = INVALID;
  length = 0;
  size = 4;
  operands: InsnOperand[] = [];
  hasMemory = false;
  base = Reg.none;
  index = Reg.none;
  scale = 0;
  displacement = 0n;
  immediate = 0n;
  address32 = false;
  repeat = 0;
  opcode = 0;

  private rex = 0;
  private modrm = 0;
  private narrow = false;
  private locked = false;
  private ripRelative = false;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly start: number,
    readonly address: number,
  ) {}

  decode(): void {
    this.opcode = this.readPrefixes();
    if (this.opcode === 0x0f) this.opcode = TWO_BYTE + this.byte();
    this.size = this.rex & Rex.w ? 8 : this.narrow ? 2 : 4;

    const candidates = PATTERNS[this.opcode];
    if (candidates[0]?.hasModrm) this.readModrm();
    const pattern = candidates.find((candidate) => this.matches(candidate));
    if (!pattern) return;
    const { form } = pattern;
    for (const code of form.operands) this.operands.push(this.readOperand(code));
    if (this.locked && !(form.lockable && this.hasMemory)) return;

    this.form = form;
    if (pattern.plusRegister && pattern.hasModrm) this.opcode = this.modrm;
    if (this.ripRelative) this.displacement += BigInt(this.address + this.length);
    if (form.flow && form.operands[0]?.[0] === 'J')
      this.immediate += BigInt(this.address + this.length);
  }

  private byte(): number {
    return this.bytes[this.start + this.length++] ?? 0;
  }

  private signed(size: number): bigint {
    if (size === 8) return BigInt.asUintN(32, this.signed(4)) | (this.signed(4) << 32n);
    let value = 0;
    for (let i = 0; i < size; i++) value |= this.byte() << (8 * i);
    const unused = 32 - 8 * size;
    return BigInt((value << unused) >> unused);
  }

  /** Gives the first byte that is not a prefix. */
  private readPrefixes(): number {
    for (;;) {
      const byte = this.byte();
      if (this.length > MAX_LENGTH) return byte;
      if ((byte & 0xf0) === Rex.present) {
        this.rex = byte;
        continue;
      }
      if (byte === OPERAND_SIZE) this.narrow = true;
      else if (byte === ADDRESS_SIZE) this.address32 = true;
      else if (byte === LOCK) this.locked = true;
      else if (byte === 0xf2 || byte === 0xf3) this.repeat = byte;
      else if (!SEGMENTS.includes(byte)) return byte;
      // REX counts only just before the opcode.
      this.rex = 0;
    }
  }

  private matches({ form, prefix, modrmMask, modrmValue, memoryOnly }: Pattern): boolean {
    if (prefix !== undefined && prefix !== (this.repeat || (this.narrow ? OPERAND_SIZE : 0))) {
      return false;
    }
    // With REX.B, 90 is an exchange with r8.
    if (this.opcode === NOP && this.rex & Rex.b && form.operands.length === 0) return false;
    return (this.modrm & modrmMask) === modrmValue && (this.hasMemory || !memoryOnly);
  }

  private extended(field: number, rexBit: number): number {
    return (field & 7) | (this.rex & rexBit ? 8 : 0);
  }

  private readModrm(): void {
    this.modrm = this.byte();
    const mod = this.modrm >> 6;
    if (mod === 3) return;
    this.hasMemory = true;
    const hasSib = (this.modrm & 7) === 4;
    const baseField = hasSib ? this.byte() : this.modrm;
    if (hasSib) {
      const index: Reg = this.extended(baseField >> 3, Rex.x);
      if (index !== Reg.rsp) [this.index, this.scale] = [index, baseField >> 6];
    }
    if (mod === 0 && (baseField & 7) === 5) {
      this.ripRelative = !hasSib;
      this.displacement = this.signed(4);
      return;
    }
    this.base = this.extended(baseField, Rex.b);
    if (mod !== 0) this.displacement = this.signed(mod === 1 ? 1 : 4);
  }

  private sizeOf(letter: string): number {
    if (letter === 'v') return this.size;
    if (letter === 'y') return Math.max(this.size, 4);
    if (letter === 'z') return Math.min(this.size, 4);
    if (letter === 's') return this.size === 2 ? 2 : 8;
    return FIXED_SIZES[letter];
  }

  private readOperand(code: string): InsnOperand {
    const size = this.sizeOf(code[1]);
    switch (code[0]) {
      case 'A':
        return this.gpr(Reg.rax, size);
      case 'C':
        return this.gpr(Reg.rcx, size);
      case 'Z':
        return this.gpr(this.extended(this.opcode, Rex.b), size);
      case 'G':
        return this.gpr(this.extended(this.modrm >> 3, Rex.r), size);
      case 'V':
        return { kind: 'xmm', size, offset: 16 * this.extended(this.modrm >> 3, Rex.r) };
      case 'O':
        this.hasMemory = true;
        this.displacement = this.signed(this.address32 ? 4 : 8);
        return { kind: 'memory', size, offset: 0 };
      case '1':
        this.immediate = 1n;
        return { kind: 'immediate', size, offset: 0 };
      case 'I':
      case 'J':
      case 'K':
        this.immediate = this.signed(size);
        return { kind: 'immediate', size, offset: 0 };
    }
    if (this.hasMemory) return { kind: 'memory', size, offset: 0 };
    const register = this.extended(this.modrm, Rex.b);
    if (code[0] === 'W' || code[0] === 'U') return { kind: 'xmm', size, offset: 16 * register };
    return this.gpr(register, size);
  }

  private gpr(register: number, size: number): InsnOperand {
    const highByte = size === 1 && this.rex === 0 && register >= 4;
    return { kind: 'gpr', size, offset: highByte ? 8 * (register - 4) + 1 : 8 * register };
  }
}

/**
 * Decodes the instruction at `bytes[start]`, whose address is `address`. If it runs past the bytes
 * that the caller has, only its `length` means anything, and says so.
 */
export function decode(bytes: Uint8Array, start: number, address: number): Instruction {
  const decoder = new Decoder(bytes, start, address);
  decoder.decode();
  if (decoder.length > MAX_LENGTH) [decoder.form, decoder.length] = [TOO_LONG, MAX_LENGTH];
  return decoder;
}
