import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../package.json';

const inDocs = fs.readdirSync('docs', { recursive: true, encoding: 'utf8' });
const pages = ['README.md', ...inDocs.filter((f) => f.endsWith('.md')).map((f) => `docs/${f}`)];
const prose = (page: string) => fs.readFileSync(page, 'utf8').replace(/^```[^]*?^```/gm, '');
const found = (page: string, pattern: RegExp) =>
  [...prose(page).matchAll(pattern)].map((match) => match[1]);

const anchors = (page: string) =>
  found(page, /^#+ (.*)/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(pages)('%s links only to what exists', (page) => {
  const broken = found(page, /\]\((?!https:)([^)]+)\)/g).filter((link) => {
    const [name, anchor] = link.split('#');
    const file = name ? path.join(path.dirname(page), name) : page;
    return !fs.existsSync(file) || (anchor && !anchors(file).includes(anchor));
  });
  const titles = manifest.contributes.commands.map(({ title }) => title.replace('…', ''));
  const unknown = found(page, /\*\*DragonOS:\s([^*…]+)/g).filter(
    (title) => !titles.includes(title.replace(/\s+/g, ' ')),
  );
  expect([...broken, ...unknown]).toEqual([]);
});
