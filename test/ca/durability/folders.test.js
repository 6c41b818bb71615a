import { statSync } from 'node:fs';
import { join, parse } from 'node:path';
import { expect, test } from 'vitest';
import { makeFolders } from '../../../dist/ca/folder/durable.js';
import { scratchFolder } from '../../pki/index.js';

test('makeFolders gives exactly the folders that it made, innermost first', async () => {
  const outer = join(scratchFolder(), 'a');
  const inner = join(outer, 'b');
  expect(await makeFolders(inner)).toEqual([inner, outer]);
  expect(statSync(inner).isDirectory()).toBe(true);
  expect(await makeFolders(inner)).toEqual([]);
  expect(await makeFolders(parse(inner).root)).toEqual([]);
});
