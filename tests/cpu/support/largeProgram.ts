import { Random } from './random';

/** C source for `large`, a workload of many different functions, each of which runs `size` times. */
export function largeProgram(functions: number) {
  const random = new Random(7);
  const name = () => random.pick(['a', 'b', 'c', 'd']);
  const cell = () => `table[(${name()} >> ${random.below(20)}) & 255]`;
  const statements = [
    () => `${name()} += ${name()} * ${random.below(9999)} + ${cell()};`,
    () => `${name()} ^= ${name()} >> ${1 + random.below(30)};`,
    () => `${cell()} += ${name()} - ${random.word()}u;`,
    () =>
      `if (${name()} & ${1 << random.below(12)}) ${cell()} ^= ${name()}; else ${name()} -= ${random.word()}u;`,
  ];
  const body = () => Array.from({ length: 12 }, () => random.pick(statements)()).join(' ');
  const numbers = Array.from({ length: functions }, (_, i) => i);
  return [
    '#include "program.h"',
    'static u64 table[256];',
    ...numbers.map(
      (i) =>
        `NOINLINE u64 f${i}(u64 a) { u64 b = a + ${i}, c = ~a, d = a * 5; ${body()} return a + b + c + d; }`,
    ),
    `u64 large(u32 size) { u64 x = 1; while (size--) { ${numbers.map((i) => `x = f${i}(x);`).join(' ')} } return x; }`,
  ].join('\n');
}
