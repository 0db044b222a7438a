/** `npm run bench [-- NAME…]`: runs tests/bench/NAME.bench.ts, or all of them, one at a time. */
import * as fs from 'node:fs';
import * as path from 'node:path';
import { UserError } from '../host/errors';
import { build } from './builder';
import { ROOT, runNode, runScript } from './project';

const FOLDER = path.join(ROOT, 'tests', 'bench');
const SUFFIX = '.bench.ts';

runScript(async () => {
  const known = fs
    .readdirSync(FOLDER)
    .filter((file) => file.endsWith(SUFFIX))
    .map((file) => path.basename(file, SUFFIX));
  const names = process.argv.length > 2 ? process.argv.slice(2) : known;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown)
    throw new UserError(`There is no benchmark "${unknown}". There are: ${known.join(', ')}.`);

  await build();
  let status = 0;
  for (const name of names) {
    console.log(`\n## ${name}\n`);
    status = runNode(['--import', 'tsx', path.join(FOLDER, name + SUFFIX)]) || status;
  }
  return status;
});
