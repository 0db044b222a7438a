/**
 * Follows each tutorial in a new project, by its own code blocks. A `ts` or `c` block is a new file
 * and a `diff` block changes one: the file that the text named last. A `console` block is a boot,
 * with `$` before what is typed and `…` for any text.
 */
import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { boot, newProject } from '../support/boot';

const TUTORIALS = path.join('docs', 'tutorials');
const BLOCK_OR_FILE = /^```(\w+)\n([^]*?)^```$|`((?:kernel|user)\/[\w/]+\.\w+)`/gm;

function applyDiff(file: string, diff: string) {
  const side = (without: string) =>
    diff.replace(new RegExp(`^\\${without}.*\n`, 'gm'), '').replace(/^./gm, '');
  const parts = fs.readFileSync(file, 'utf8').split(side('+'));
  expect(parts.length - 1, `places in ${file} that match\n${diff}`).toBe(1);
  fs.writeFileSync(file, parts.join(side('-')));
}

async function checkTranscript(project: string, transcript: string) {
  const lines = transcript.trimEnd().split('\n');
  const input = lines
    .flatMap((line) => (line.startsWith('$ ') ? `${line.slice(2)}\n` : []))
    .join('');
  const run = await boot(['--checks'], { cwd: project, input });

  const literal = (text: string) => text.trim().replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const pattern = lines.map((line) => literal(line.replace(/^\$/, '…')).replaceAll('…', '.*'));
  expect(run.stdout, run.stderr).toMatch(new RegExp(pattern.join('\\s+')));
  expect(run.status).toBe(transcript.includes('Kernel panic') ? 70 : 0);
}

/** What an editor would underline, with the project's own tsconfig.json and nothing installed. */
function typeErrors(project: string) {
  const { config } = ts.readConfigFile(path.join(project, 'tsconfig.json'), ts.sys.readFile);
  const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, project);
  const program = ts.createProgram(fileNames, { ...options, skipDefaultLibCheck: true });
  return [...errors, ...ts.getPreEmitDiagnostics(program)].map(
    ({ file, messageText }) =>
      `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
  );
}

test.each(fs.readdirSync(TUTORIALS))('%s does what it says', async (name) => {
  const project = newProject();

  let file = '';
  let boots = 0;
  const text = fs.readFileSync(path.join(TUTORIALS, name), 'utf8');
  for (const [, language, code, named] of text.matchAll(BLOCK_OR_FILE)) {
    if (named) file = path.join(project, named);
    else if (language === 'diff') applyDiff(file, code);
    else if (language === 'console') {
      await checkTranscript(project, code);
      boots++;
    } else fs.writeFileSync(file, code, { flag: 'wx' });
  }
  expect(boots).toBeGreaterThan(0);
  expect(typeErrors(project)).toEqual([]);
});
