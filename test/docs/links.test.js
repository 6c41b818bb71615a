import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { PAGES, read } from './pages.js';

const anchorsOf = (page) =>
  Array.from(read(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

const found = (pattern) =>
  PAGES.flatMap((page) => Array.from(read(page).matchAll(pattern), ([, ...groups]) => [page, ...groups]));

test('every link between the pages leads to a file, and to a heading in it', () => {
  const links = found(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g);
  const broken = links.filter(([page, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(projectRoot, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(links.length).toBeGreaterThan(20);
  expect(broken).toEqual([]);
});

test('every script and source file that a page names exists', () => {
  const { scripts } = JSON.parse(read('package.json'));
  const commands = found(/npm run ([\w:-]+)/g);
  const files = found(/`((?:src|native|test|scripts|bench|examples)\/[\w./-]*)`/g);
  expect(Math.min(commands.length, files.length)).toBeGreaterThan(10);
  expect(commands.filter(([, name]) => !scripts[name])).toEqual([]);
  expect(files.filter(([, path]) => !existsSync(join(projectRoot, path)))).toEqual([]);
});
