import { readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { createFolder } from '../../../src/ca/folder/create.ts';
import { makeFolders } from '../../../src/ca/folder/durable.ts';
import { scratchFolder } from '../../pki/index.js';

test('makeFolders gives exactly the folders that it made, innermost first', async () => {
  const outer = join(scratchFolder(), 'a');
  const inner = join(outer, 'b');
  expect(await makeFolders(inner)).toEqual([inner, outer]);
  expect(statSync(inner).isDirectory()).toBe(true);
  expect(await makeFolders(inner)).toEqual([]);
  expect(await makeFolders(parse(inner).root)).toEqual([]);
});

test("of rivals for a folder only one wins, though it clears up the others' files as they commit", async () => {
  for (let round = 0; round < 60; round++) {
    const folder = scratchFolder();
    const fill = (rival) => async (staging) => {
      for (const name of ['keys/key', 'root.pem', 'ca.db', 'ca.json'])
        await writeFile(join(staging, name), `${rival}`);
      return setTimeout(rival * (round % 4), `${rival}`);
    };
    const outcomes = await Promise.all(
      [0, 1, 2, 3, 4, 5].map((rival) => createFolder(folder, fill(rival)).catch(({ code }) => code)),
    );
    expect(outcomes.filter((outcome) => outcome !== 'CA_EXISTS')).toEqual([
      readFileSync(join(folder, 'ca.json'), 'utf8'),
    ]);
  }
});
