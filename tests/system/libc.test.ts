import { execFileSync } from 'node:child_process';
import * as path from 'node:path';
import { expect, test } from 'vitest';
import { compile, compileFile, runProgram } from '../support/boot';
import { runTool, tempFolder } from '../support/tools';

const source = (name: string) => path.join(__dirname, 'programs', name);

test.each(['-O0', '-O2'])(
  "ISO C functions print what the host's libc prints, at %s",
  async (level) => {
    const native = path.join(tempFolder(), 'native');
    runTool('gcc', '-w', source('libc_portable.c'), '-o', native, '-lm');
    const expected = execFileSync(native, { encoding: 'utf8' });

    const { stdout, status } = await runProgram(
      await compileFile(source('libc_portable.c'), '-w', level),
    );
    expect(stdout.slice(stdout.indexOf('BEGIN'), stdout.indexOf('END\n') + 4)).toBe(expected);
    expect(status).toBe(0);
  },
);

test("DragonOS's own functions", async () => {
  const { stdout, status } = await runProgram(
    await compileFile(source('libc_dragonos.c'), '-Werror', '-lm'),
  );
  expect(stdout).toContain('Hello, vfork!\ntest.elf: Not a directory\n100%s done\ndestroyed\n');
  expect(status).toBe(0);
});

test('a failed assertion names its place and ends the program', async () => {
  const { stdout, status } = await runProgram(
    await compile('#include <assert.h>\nint main(void) { assert(1 > 2); }'),
  );
  expect(stdout).toMatch(/test\.c:2: assertion failed: 1 > 2/);
  expect(status).toBe(134);
});

test("the compiler's own helpers are linked when a program needs them", async () => {
  const elf = await compile(
    'int main(void) { volatile __int128 one = 1; return (one << 100) / 3 % 100; }',
  );
  expect((await runProgram(elf)).status).toBe(Number((2n ** 100n / 3n) % 100n));
});

test("the linker's complaint is one line, with the place", async () => {
  await expect(compile('void gone(void);\nint main(void) { gone(); }')).rejects.toThrow(
    /^dragonos: undefined symbol: gone \(referenced by test.c:2\)\n$/,
  );
});
