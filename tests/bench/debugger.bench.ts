/** What a person waits for in the debugger, measured from a DAP client. */
import { compile, newProject } from '../support/boot';
import { PROMPT, withClient, type Client } from '../dap/client';
import { LAB, labProject } from '../dap/lab';

/** About a minute at the keyboard. Idle time is skipped in the past, so none is spent here. */
const MINUTE_OF_USE = [
  ...['help', 'ls /bin', 'about', 'free', 'ps', 'mkdir notes', 'cd notes', 'echo one > a.txt'],
  ...[
    'echo two >> a.txt',
    'cat a.txt',
    'cp a.txt b.txt',
    'ls',
    'cat b.txt | hexdump',
    'mv b.txt c.txt',
  ],
  ...['rm c.txt', 'cd /', 'ls /dev', 'date', 'ps', 'ls notes'],
];

const SORTER = `
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static unsigned values[200000];
static int compare(const void *a, const void *b) { return (*(unsigned *)a > *(unsigned *)b) - (*(unsigned *)a < *(unsigned *)b); }
int main(void) {
  unsigned x = 1, sum = 0;
  puts("begin");
  for (int round = 0; round < 12; round++) {
    for (int i = 0; i < 200000; i++) values[i] = x = x * 1664525 + 1013904223;
    qsort(values, 200000, sizeof *values, compare);
    sum += values[round];
  }
  printf("sum %u\\n", sum);
}`;

const rows: string[] = [];

function report(what: string, milliseconds: number, aim = '') {
  rows.push(`| ${what} | ${milliseconds.toFixed(milliseconds < 10 ? 2 : 0)} ms | ${aim} |`);
}

async function time(action: () => Promise<unknown>) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

async function median(runs: number, action: () => Promise<unknown>) {
  const times = [];
  for (let i = 0; i < runs; i++) times.push(await time(action));
  return times.sort((a, b) => a - b)[runs >> 1];
}

/** A move, and what VS Code then asks for before it can show the stop. */
async function show(d: Client, command: string) {
  await d.go(command);
  await d.threads();
  await d.values();
}

async function stepping(d: Client) {
  await d.boot({ input: 'mkdir crowd\n' });
  await d.sees(/crowd\n.*# $/);
  await d.breakIn('sys_mkdir');
  await d.type('mkdir a\n');
  await d.stops();
  report('List 200 tasks', await time(() => d.threads()), '300 ms');
  const dozer = (await d.threads())[100].id;
  report("A sleeping task's stack", await time(() => d.frames(dozer)));
  report(
    'A step in the kernel, with stack and locals',
    await median(41, () => show(d, 'stepIn')),
    '100 ms',
  );

  await d.breakAt(LAB, { at: 'return product', condition: 'n === 4999' });
  await d.breakIn();
  await d.type('mkdir squares\n');
  report('A breakpoint whose condition is false', (await time(() => d.go('continue'))) / 5000);

  await d.breakIn('shell.elf!edit_line');
  await d.go('continue');
  report('A step in C, with stack and locals', await median(15, () => show(d, 'stepIn')), '100 ms');
}

async function goingBack(d: Client) {
  await d.boot();
  await d.sees(PROMPT);
  for (const line of MINUTE_OF_USE) {
    await d.type(`${line}\n`);
    await d.sees(/\n\[DragonOS\] .*? # $/);
  }
  await d.breakAt(LAB, 'return product');
  await d.type('mkdir sum\n');
  await d.stops();
  for (let i = 0; i < 4; i++) await d.go('continue');
  const after = `after ${MINUTE_OF_USE.length} shell commands`;
  report(`Reverse Continue ${after}`, await median(3, () => d.go('reverseContinue')), '2 s');
  report(`Step Back ${after}`, await median(3, () => d.go('stepBack')), '2 s');
}

async function main() {
  const add = { [await compile(SORTER, '-O2')]: '/sort.elf' };
  const project = newProject();
  const sorting = [];
  for (const noDebug of [true, false]) {
    const how = noDebug ? 'without debugging' : 'with a kernel breakpoint';
    await withClient(project, async (d) => {
      const launch = () =>
        d.boot({ add, noDebug }, () => d.breakIn('sys_reboot')).then(() => d.sees(PROMPT));
      report(`F5 to the prompt in a new project, ${how}`, await time(launch));
      await d.type('/sort.elf\n');
      await d.sees(/begin\n/);
      sorting.push(await time(() => d.sees(/sum \d+\n/)));
      report(
        `A C program that sorts, ${how}`,
        sorting.at(-1)!,
        noDebug ? '' : '2.5 times the other',
      );
    });
  }
  const edited = labProject();
  for (const what of ['after an edit to the kernel', 'again, with no edit']) {
    await withClient(edited, async (d) => {
      const launch = () => d.boot({}, () => d.breakIn('sys_reboot')).then(() => d.sees(PROMPT));
      report(`F5 to the prompt, ${what}`, await time(launch));
    });
  }
  await withClient(labProject(), stepping);
  await withClient(labProject(), goingBack);
  console.log(['| Measure | Time | Aim |', '| --- | --- | --- |', ...rows].join('\n'));
}

void main();
