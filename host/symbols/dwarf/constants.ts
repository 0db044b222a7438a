/** The numbers of DWARF 5, chapter 7, that this reader knows. They hold for DWARF 4 too. */

export enum Tag {
  arrayType = 0x01,
  enumerationType = 0x04,
  formalParameter = 0x05,
  lexicalBlock = 0x0b,
  member = 0x0d,
  pointerType = 0x0f,
  structureType = 0x13,
  subroutineType = 0x15,
  typedef = 0x16,
  unionType = 0x17,
  inlinedSubroutine = 0x1d,
  subrangeType = 0x21,
  baseType = 0x24,
  constType = 0x26,
  enumerator = 0x28,
  subprogram = 0x2e,
  variable = 0x34,
  volatileType = 0x35,
  restrictType = 0x37,
  atomicType = 0x47,
}

export enum Attribute {
  location = 0x02,
  name = 0x03,
  byteSize = 0x0b,
  bitOffset = 0x0c,
  bitSize = 0x0d,
  stmtList = 0x10,
  lowPc = 0x11,
  highPc = 0x12,
  compDir = 0x1b,
  constValue = 0x1c,
  upperBound = 0x2f,
  abstractOrigin = 0x31,
  count = 0x37,
  dataMemberLocation = 0x38,
  declaration = 0x3c,
  encoding = 0x3e,
  frameBase = 0x40,
  specification = 0x47,
  type = 0x49,
  ranges = 0x55,
  callColumn = 0x57,
  callFile = 0x58,
  callLine = 0x59,
  dataBitOffset = 0x6b,
  strOffsetsBase = 0x72,
  addrBase = 0x73,
  rnglistsBase = 0x74,
  loclistsBase = 0x8c,
}

export enum Form {
  addr = 0x01,
  block2 = 0x03,
  block4 = 0x04,
  data2 = 0x05,
  data4 = 0x06,
  data8 = 0x07,
  string = 0x08,
  block = 0x09,
  block1 = 0x0a,
  data1 = 0x0b,
  flag = 0x0c,
  sdata = 0x0d,
  strp = 0x0e,
  udata = 0x0f,
  refAddr = 0x10,
  ref1 = 0x11,
  ref2 = 0x12,
  ref4 = 0x13,
  ref8 = 0x14,
  refUdata = 0x15,
  secOffset = 0x17,
  exprloc = 0x18,
  flagPresent = 0x19,
  strx = 0x1a,
  addrx = 0x1b,
  data16 = 0x1e,
  lineStrp = 0x1f,
  refSig8 = 0x20,
  implicitConst = 0x21,
  loclistx = 0x22,
  rnglistx = 0x23,
  strx1 = 0x25,
  strx2 = 0x26,
  strx3 = 0x27,
  strx4 = 0x28,
  addrx1 = 0x29,
  addrx2 = 0x2a,
  addrx3 = 0x2b,
  addrx4 = 0x2c,
}

export enum Encoding {
  boolean = 0x02,
  float = 0x04,
  signed = 0x05,
  signedChar = 0x06,
  unsigned = 0x07,
  unsignedChar = 0x08,
}

export const ADDRESS_SIZE = 8;

/** The System V x86-64 ABI's register numbers. */
// prettier-ignore
export const REGISTER_NAMES = [
  'rax', 'rdx', 'rcx', 'rbx', 'rsi', 'rdi', 'rbp', 'rsp',
  'r8', 'r9', 'r10', 'r11', 'r12', 'r13', 'r14', 'r15', 'rip',
] as const;

export const RBP = 6;
export const RSP = 7;
export const RIP = 16;
