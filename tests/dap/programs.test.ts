import * as fs from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { compileFile, newProject } from '../support/boot';
import { PROMPT, withClient } from './client';
import { addSource } from './lab';

const C = 'sample.c';
let project: string;
let add: Record<string, string>;

beforeAll(async () => {
  project = newProject();
  const source = addSource(project, C);
  add = {
    [await compileFile(source)]: '/sample.elf',
    [await compileFile(source, '-gdwarf-5')]: '/five.elf',
  };
  // The symbols stay, and the names of the debug sections go.
  const bare = `${project}/bare.elf`;
  const text = fs.readFileSync(Object.keys(add)[0], 'latin1');
  fs.writeFileSync(bare, text.replaceAll('.debug_', '.other_'), 'latin1');
  add[bare] = '/bare.elf';
});

describe('debugging programs', () => {
  test.each(['/sample.elf', '/five.elf'])('steps and variables in %s', (init) =>
    withClient(project, async (d) => {
      await d.boot({ add, init }, async () => {
        const [breakpoint] = await d.breakAt(C, 'int result');
        expect(breakpoint).toMatchObject({ verified: true, line: d.lineOf(C, 'int result') });
      });
      expect(await d.stops()).toBe('main: int result = operation(4);');
      const locals = await d.children(await d.find(['Locals']));
      const typed = locals.map(({ type, name, value }) => `${type} ${name} = ${value}`);
      expect(typed.map((line) => line.replace(/0x\w+/g, 'ADDR'))).toEqual(
        expect.arrayContaining([
          'int argc = 1',
          'char ** argv = ADDR',
          'struct point near = {x = 1, y = -2, visible = 1, depth = -3, next = ADDR}',
          'const char * greeting = ADDR "hello"',
          'enum colour colour = GREEN',
          '_Bool ready = true',
          'int (*)(int) operation = ADDR <factorial>',
        ]),
      );
      expect(await d.values(['Locals', 'near', 'next'])).toMatchObject({ x: '7', next: 'NULL' });
      expect(await d.values(['Globals'])).toEqual({ counter: '40', ratios: '{0.5, 1.5, 2.5}' });
      expect(await d.value('near.next->y * 2 + greeting[1]')).toBe('117');
      expect(await d.value('*(ratios + 1) > 1 && colour == GREEN')).toBe('1');
      expect(await d.value('far.next && far.next->x')).toBe('0');
      expect(await d.value('far.next->x')).toBe('<no page at 0x0>');
      await expect(d.value('nobody')).rejects.toThrow("there is no 'nobody' here");

      expect(await d.go('stepIn')).toBe('factorial: if (n < 2)');
      expect(await d.go('next')).toBe('factorial: int smaller = factorial(n - 1);');
      expect(await d.go('next')).toBe('factorial: return n * smaller;');
      expect(await d.values()).toEqual({ n: '4', smaller: '6' });
      expect(await d.go('stepOut')).toBe('main: int result = operation(4);');
      expect(await d.go('next')).toBe('main: bump(1);');

      expect(await d.set(['Locals', 'near', 'depth'], '-9')).toBe('-9');
      expect(await d.value('near.x = result + 1', 'repl')).toBe('25');
      expect(await d.values(['Locals', 'near'])).toMatchObject({ visible: '1', depth: '-9' });

      await d.breakAt(C, 'mkdir(');
      let top = await d.go('continue');
      for (let steps = 0; steps < 12 && !top.startsWith('sys_'); steps++)
        top = await d.go('stepIn');
      expect((await d.names()).join(' ')).toMatch(/^sys_mkdir .*int 0x80\] .*mkdir main _start$/);
      while (!top.startsWith('main')) top = await d.go('stepOut');
      expect(top).toMatch(/^main: (mkdir|int child)/);

      await d.resume();
      expect(await d.event('exited')).toEqual({ exitCode: 0 });
      expect(d.serial).toContain('hello 24 25 46 6 2\n');
    }),
  );

  test('breakpoints belong to a program, across fork and exec', () =>
    withClient(project, async (d) => {
      await d.boot({ add, input: 'ls\n/sample.elf\n' }, () =>
        d.breakAt(
          C,
          { at: 'counter += by', condition: 'by > 2' },
          { at: 'return n *', logMessage: '{n}!' },
        ),
      );
      await d.stops();
      expect(await d.stack()).toContain('main: bump(100);');
      expect(d.printed()).toBe('2!\n3!\n4!\n');
      const child = d.stopped.threadId;
      await d.go('continue');
      expect(await d.stack()).toContain('main: bump(3);');
      expect(d.stopped.threadId).toBe(child - 1);
      expect(await d.value('counter')).toBe('43');

      await d.breakAt(C);
      await d.breakIn('five.elf!main');
      await d.type('/sample.elf\n/five.elf crash\n');
      await d.go('continue');
      expect(await d.value('argv[0]')).toMatch(/five.elf"$/);

      await d.breakIn();
      await d.breakAt(C, 'execv(');
      await d.type('/sample.elf exec\n');
      await d.go('continue');
      expect(await d.go('next')).toMatch(/^main: .*"crash"\) == 0/);
      expect(await d.value('argv[0]')).toMatch(/"five"$/);

      await d.ask('setExceptionBreakpoints', { filters: ['userFault'] });
      expect(await d.go('continue')).toBe('main: *(volatile int *)8 = argc;');
      expect(d.stopped).toMatchObject({
        reason: 'exception',
        text: expect.stringContaining('page fault'),
      });
      expect(await d.value('argc')).toBe('2');
      await d.resume();
      await d.sees(/at main .*at main .*# $/s);
      expect(d.bodies('output').find(({ source }) => source?.name === C)).toMatchObject({
        source: { path: d.path(C) },
        line: d.lineOf(C, 'volatile'),
      });

      await d.type('/sample.elf spin\n');
      await d.sees(/spin\n/);
      await d.breakAt(C, 'counter++');
      expect(await d.stops()).toBe('main: counter++;');
      await d.breakAt(C);
      await d.resume();
      await d.go('pause');
      expect(await d.names()).toContain('main');
    }));

  test('a data breakpoint follows its page through copy-on-write', () =>
    withClient(project, async (d) => {
      await d.boot({ add, init: '/sample.elf' }, () => d.breakAt(C, 'bump(2)'));
      await d.stops();
      const { variablesReference } = await d.find(['Globals']);
      const { dataId } = await d.ask('dataBreakpointInfo', { variablesReference, name: 'counter' });
      await d.ask('setDataBreakpoints', { breakpoints: [{ dataId, accessType: 'write' }] });

      expect(await d.go('continue')).toBe('bump: counter += by;');
      expect(d.stopped.reason).toBe('data breakpoint');
      expect(await d.value('counter')).toBe('43');
      // The child writes to a copy of its own, which is not watched.
      await d.go('continue');
      expect([d.stopped.threadId, await d.value('counter')]).toEqual([1, '46']);
    }));

  test('a program without debug information has symbols and disassembly', () =>
    withClient(project, async (d) => {
      await d.boot({ add, input: '/bare.elf\n' }, () => d.breakIn('bare.elf!bump'));
      await d.stops();
      expect(await d.stack()).toEqual(['bump', 'main', '_start']);
      const pc = async () => (await d.frames())[0].instructionPointerReference;
      const listing = async (instructionOffset: number, instructionCount: number) => {
        const args = { memoryReference: await pc(), instructionOffset, instructionCount };
        return (await d.ask('disassemble', args)).instructions;
      };

      const around = await listing(-200, 400);
      expect(around).toHaveLength(400);
      expect(around[200]).toMatchObject({
        address: await pc(),
        instruction: 'push rbp',
        symbol: 'bump',
      });
      await d.go('next', { granularity: 'instruction' });
      expect(await pc()).toBe(around[201].address);
      expect(await d.stack()).toEqual(['bump', 'main', '_start']);
      expect(await d.value('$rdi')).toBe('1');

      await d.breakIn();
      await d.go('stepOut');
      const [call] = await listing(-1, 1);
      expect(call.instruction).toMatch(/^call 0x\w+ <bump>$/);
      const second = (await listing(0, 4)).find((it: typeof call) =>
        it.instruction.startsWith('call'),
      );
      await d.ask('setInstructionBreakpoints', {
        breakpoints: [{ instructionReference: second.address }],
      });
      await d.go('continue');
      expect([d.stopped.reason, await pc()]).toEqual(['instruction breakpoint', second.address]);
      expect(await d.set(['Registers', 'rdi'], '0x10')).toBe('0x10');
      await d.go('next');
      expect(await d.stack()).toEqual(['main', '_start']);
      await d.resume();
      expect(await d.sees(/hello.*\n.*# $/)).toMatch(PROMPT);
      expect(d.printed('stdout')).toContain('hello 24 1 60 6 2\n');
    }));
});
