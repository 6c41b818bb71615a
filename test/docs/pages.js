// The manual's pages, and the examples in them.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../../scripts/run.js';

const pagesIn = (folder) =>
  readdirSync(join(projectRoot, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name));

export const PAGES = [...['.', 'docs', 'docs/guides'].flatMap(pagesIn), 'prebuilds/README.md'];

export const read = (page) => readFileSync(join(projectRoot, page), 'utf8');

export const fences = (page) =>
  Array.from(read(page).matchAll(/^```(\w*)\n(.*?)^```$/gms), ([, language, code]) => ({ language, code }));

export const blocks = (page, wanted) =>
  fences(page).flatMap(({ language, code }) => (language === wanted ? code : []));
