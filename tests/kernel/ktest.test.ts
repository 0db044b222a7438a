import { expect, test } from 'vitest';
import { dragonos } from '../support/boot';
import { lineOf, runPlanted, stack } from './planted';

const verdicts = (log: string) => log.match(/(?<=^\[ kTEST \] )(PASS|FAIL|DONE) .*/gm);

test('every shipped suite passes', async () => {
  const { status, stdout } = await dragonos(['test']);
  expect(stdout.replace(/^\[ kTEST \] (RUN|PASS) .*\n/gm, '')).toMatch(/DONE \d+ passed, 0 failed/);
  expect(status).toBe(0);
});

test.each(['1', '8'])('the interrupt suite passes with %s processors', async (cpus) => {
  const { status, stdout } = await dragonos(['test', 'interrupts', '--cpus', cpus]);
  expect(stdout).toContain(`cpu: ${cpus} online`);
  expect(stdout).toContain('PASS interrupts/every_processor_is_online_and_answers');
  expect(status).toBe(0);
});

test('a case fails if it asserts, leaks or hangs, and the rest still run', async () => {
  const { status, stdout } = await runPlanted('fails');
  const at = (comment: string) => `file:kernel/ktest/test_bugs.ts, Line:${lineOf(comment)}`;
  for (const text of [
    `[ kTEST FAILED ] Ktest Assertion Failed, ${at('false assertion')}\n    one is small\n`,
    `[ kTEST ] ${at('logs')}\tgoes on: 7\n`,
    `[ kTEST FAILED ] Ktest Assertion Failed, ${at('aborts')}\n    expected a value, got ENOMEM (-49)\n`,
    'helper ended: 1\n',
    // With the checks on, a block of 128 bytes takes twice that.
    'it leaked 256 bytes',
    'it left ktest helper',
    'it did not finish',
    `RUN fails/passes\n    at passes (kernel/ktest/test_bugs.ts:${lineOf('asks for a traceback')}:5)`,
  ]) {
    expect(stdout).toContain(text);
  }
  expect(stdout).toMatch(/still asleep, 2 s after its signal\nktest helper .* waits for ever\./);
  expect(stdout).toMatch(/did not finish.*\nktest \(pid \d+\) waits for the helper\.\n/);
  expect(stdout).toMatch(stack('ktest (pid #) waits here', 'hangs'));
  expect(stdout).toMatch(stack('ktest helper (pid #) waits here', 'needs n to complete'));
  expect(stdout).toMatch(stack("ktest (pid #) took mutex 'n' here", 'keeps n'));
  expect(stdout).not.toContain('not reached');
  expect(verdicts(stdout)).toEqual([
    'FAIL fails/asserts',
    'FAIL fails/aborts_in_a_helper',
    'FAIL fails/leaks_memory',
    'FAIL fails/leaks_a_thread',
    'FAIL fails/hangs',
    'PASS fails/passes',
    'DONE 1 passed, 5 failed',
  ]);
  expect(status).toBe(1);
});

test("a student's drivers for the PIT and the real-time clock get their interrupts", async () => {
  const { stdout } = await runPlanted('wiki');
  expect(stdout).toContain('62 ticks at 1000 Hz, 64 at 1024 Hz');
});

test('one case can be run alone, and an unknown name is refused', async () => {
  const one = await runPlanted('fails/passes');
  expect(verdicts(one.stdout)).toEqual(['PASS fails/passes', 'DONE 1 passed, 0 failed']);
  const unknown = await runPlanted('fails/pass');
  expect(unknown.stdout).toContain("no test is called 'fails/pass'; the suites are bugs, fails,");
  expect([one.status, unknown.status]).toEqual([0, 2]);
});
