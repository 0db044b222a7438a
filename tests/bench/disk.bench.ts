/** Disk images at scale: large files beside mcopy, a huge sparse image, and crowded folders. */
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import * as path from 'node:path';
import { createImage } from '../../host/disk/format';
import { CLI, compile } from '../support/boot';
import { requireTool, tempFolder } from '../support/tools';

const MIB = 1024 * 1024;
const RUNS = 3;
const folder = tempFolder();
const at = (name: string) => path.join(folder, name);
const image = at('disk.img');

function run(program: string, ...args: string[]) {
  return execFileSync(program, args, { cwd: folder, encoding: 'utf8', stdio: 'pipe' });
}
const dragonos = (...args: string[]) => run(process.execPath, CLI, ...args);
const mcopy = (...args: string[]) => run(requireTool('mcopy'), '-i', `${image}@@1M`, ...args);

function freshImage(sizeMiB: number) {
  fs.rmSync(image, { force: true });
  createImage(image, sizeMiB);
}

/** The best time of each action, in ms. They take turns, so that a busy host slows them alike. */
function race(prepare: () => void, ...actions: (() => unknown)[]) {
  const best = actions.map(() => Infinity);
  for (let i = 0; i < RUNS; i++) {
    actions.forEach((action, which) => {
      prepare();
      const start = performance.now();
      action();
      best[which] = Math.min(best[which], performance.now() - start);
    });
  }
  return best;
}

function compare(what: string, [ours, other]: number[], otherName: string) {
  console.log(
    `| ${what} | ${ours.toFixed(0)} ms | ${otherName}: ${other.toFixed(0)} ms | ${(ours / other).toFixed(2)} |`,
  );
}

function largeFile() {
  const bytes = Buffer.alloc(256 * MIB, randomBytes(MIB + 1));
  fs.writeFileSync(at('big'), bytes);
  const copyIn = race(
    () => freshImage(1024),
    () => dragonos('disk', 'put', image, at('big'), '/big'),
    () => mcopy(at('big'), '::big'),
  );
  compare('256 MiB in', copyIn, 'mcopy');
  const [theirs, ours] = race(
    () => fs.rmSync(at('out'), { force: true }),
    () => mcopy('::big', at('out')),
    () => dragonos('disk', 'get', image, '/big', at('out')),
  );
  compare('256 MiB out', [ours, theirs], 'mcopy');
  if (!fs.readFileSync(at('out')).equals(bytes)) throw new Error('the copy differs');
}

function hugeImage() {
  freshImage(32 * 1024);
  fs.writeFileSync(
    at('peak.cjs'),
    "process.on('exit', () => console.log(process.resourceUsage().maxRSS));",
  );
  for (const args of [
    ['ls', image, '/'],
    ['check', image],
    ['put', image, at('peak.cjs'), '/file'],
  ]) {
    let output = '';
    const [time] = race(
      () => {},
      () => (output = run(process.execPath, '--require', at('peak.cjs'), CLI, 'disk', ...args)),
    );
    const megabytes = (Number(output.trim().split('\n').at(-1)) * 1024) / 1e6;
    console.log(
      `| \`${args[0]}\` on a 32 GiB image | ${time.toFixed(0)} ms, ${megabytes.toFixed(0)} MB | | |`,
    );
  }
}

const CREATE_FILES = `
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
  char name[40];
  for (int i = atoi(argv[1]); i > 0; i--) {
    sprintf(name, "/a file with number %d.txt", i);
    int fd = open(name, O_WRONLY | O_CREAT);
    if (write(fd, name, 8) != 8 || close(fd) != 0) return 1;
  }
  return 0;
}`;

/** Each time is net of a run with no files, which is the cost of starting. */
async function crowdedFolder() {
  const counts = [10_000, 1000, 0];
  for (const count of counts) {
    fs.mkdirSync(at(`${count}`));
    for (let i = 0; i < count; i++)
      fs.writeFileSync(at(`${count}/a file with number ${i}.txt`), 'contents');
  }
  const program = await compile(CREATE_FILES, '-O2');
  const ways = {
    '`put`': (count: number) => dragonos('disk', 'put', image, at(`${count}`), '/folder'),
    'a guest': (count: number) =>
      dragonos('run', '--disk', image, '--add', `${program}=/p`, '--init', '/p', '--', `${count}`),
  };
  for (const [name, create] of Object.entries(ways)) {
    const [many, few, none] = race(
      () => freshImage(64),
      ...counts.map((count) => () => create(count)),
    );
    compare(`10,000 files in one folder, by ${name}`, [many - none, few - none], '1,000 files');
  }
}

async function main() {
  console.log(`| Best of ${RUNS}, whole process | Ours | Against | Ratio |\n|---|---|---|---|`);
  const [start] = race(
    () => {},
    () => run(process.execPath, '-e', '0'),
  );
  console.log(`| \`node -e 0\`, which our times include | ${start.toFixed(0)} ms | | |`);
  largeFile();
  hugeImage();
  await crowdedFolder();
}

void main();
