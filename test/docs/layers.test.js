import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

const at = (path) => new URL(`../../${path}`, import.meta.url);
const read = (path) => readFileSync(at(path), 'utf8');
const captured = (text, pattern) => Array.from(text.matchAll(pattern), ([, found]) => found);

const page = read('docs/architecture.md');
const LAYERS = {
  src: captured(page, /^\| `src\/(\w+)\/` /gm),
  'src/ca': captured(page.split('\n## The authority')[1].split('\n## ')[0], /^\| `(\w+)\/` /gm),
  native: captured(page, /^\| `native\/(\w+)\/` /gm),
};

const filesIn = (folder, pattern) =>
  readdirSync(at(folder), { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => `${folder}/${name.replaceAll('\\', '/')}`);

/** For each TypeScript file, the files that `pattern` finds it to import. */
const importsBy = (pattern) =>
  new Map(
    filesIn('src', /\.ts$/).map((file) => [
      file,
      captured(read(file), pattern).map((path) => posix.join(file, '..', `${path}.ts`)),
    ]),
  );

const allImports = importsBy(/(?:from |import[ (])'(\.[^']+)\.js'/g);
// With verbatimModuleSyntax, only `import type` and `export type` leave nothing behind.
const runTimeImports = importsBy(
  /(?:^(?:import|export) (?!type )(?:[^;']*from )?|(?<!typeof )import\()'(\.[^']+)\.js'/gm,
);
const includes = new Map(
  filesIn('native', /\.(cc|h)$/).map((file) => [
    file,
    captured(read(file), /^#include "([^"]+)"/gm).map((path) => `native/${path}`),
  ]),
);

/** The files that `start` imports, and those that it gets through files for which `passes` holds. */
function reachedFrom(start, graph, passes) {
  const reached = new Set(graph.get(start));
  for (const file of reached) if (passes(file)) for (const next of graph.get(file)) reached.add(next);
  return [...reached];
}

/** A file that is directly in `parent` has no rank, and must not be a way round the order. */
function downwardIn(parent, graph) {
  const rank = (file) => LAYERS[parent].findIndex((folder) => file.startsWith(`${parent}/${folder}/`));
  const isLoose = (file) => posix.dirname(file) === parent;
  return [...graph.keys()]
    .filter((file) => rank(file) >= 0)
    .flatMap((file) =>
      reachedFrom(file, graph, isLoose)
        .filter((other) => rank(other) > rank(file))
        .map((other) => `${file} needs ${other}`),
    );
}

test.each(Object.keys(LAYERS))('the architecture page lists every folder of %s/', (parent) => {
  const folders = readdirSync(at(parent), { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(LAYERS[parent].toSorted()).toEqual(folders.map(({ name }) => name).toSorted());
});

test('each folder of src/ imports only from those above it on that page', () => {
  expect(downwardIn('src', allImports)).toEqual([]);
});

test('each folder of the authority imports only from those above it', () => {
  expect(downwardIn('src/ca', allImports)).toEqual([]);
});

test('each folder of native/ includes only from those above it', () => {
  expect(downwardIn('native', includes)).toEqual([]);
});

test('the client imports only types from the rest of the authority', () => {
  const loaded = reachedFrom('src/ca/client/index.ts', runTimeImports, () => true);
  expect(loaded).toContain('src/ca/client/transport.ts');
  expect(loaded.filter((file) => !/^src\/(base|ca\/client)\//.test(file))).toEqual([]);
});

test.each([
  ['src', allImports],
  ['native', includes],
])('no file of %s/ is in a cycle of imports', (_, graph) => {
  const cyclic = [...graph.keys()].filter((file) => reachedFrom(file, graph, () => true).includes(file));
  expect(cyclic).toEqual([]);
});
