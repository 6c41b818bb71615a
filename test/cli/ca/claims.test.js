import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { OutputFiles } from '../../../src/cli/ca/delivery/files.ts';
import { scratchFolder } from '../../pki/files.js';

test.each([
  ['the same files', ['a.crt', 'a.key'], ['a.crt', 'a.key']],
  ['the same files in another order', ['a.crt', 'a.key'], ['a.key', 'a.crt']],
  ['some of the same files', ['a.crt', 'c.crt', 'c.key'], ['b.crt', 'c.key', 'c.crt']],
])('of two rivals for %s, one gets all of its own and the other leaves none', async (_, ...wishes) => {
  const scratch = scratchFolder();
  for (let round = 0; round < 300; round++) {
    const folder = join(scratch, String(round));
    async function rival(names) {
      const files = new OutputFiles(folder);
      try {
        await files.claim(names.map((name) => ({ path: join(folder, name), bytes: 0, secret: true })));
        return [names.toSorted()];
      } catch (error) {
        expect(error.message).toContain('it exists, and is never overwritten');
        await files.release();
        return [];
      }
    }
    const winners = (await Promise.all(wishes.map(rival))).flat();
    expect(winners).toEqual([readdirSync(folder).sort()]);
  }
});
