import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { read } from './pages.js';

test('the API page lists every error code under its class', () => {
  const source = readFileSync(new URL('../../src/base/errors.ts', import.meta.url), 'utf8');
  const declared = Array.from(
    source.matchAll(/^ {2}([A-Z_]+): (\w+),$/gm),
    ([, code, kind]) => `${kind} ${code}`,
  );
  const listed = Array.from(read('docs/api.md').matchAll(/^\| `(\w+Error)` \| (.*) \|$/gm)).flatMap(
    ([, kind, codes]) => codes.match(/\w+/g).map((code) => `${kind} ${code}`),
  );
  expect(declared.length).toBeGreaterThan(40);
  expect(listed.sort()).toEqual(declared.sort());
});
