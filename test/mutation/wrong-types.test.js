import { expect, test } from 'vitest';
import { seeded } from './random.js';
import { sendWrongTypes } from './wrong-types.js';

test('every function of the addon survives arguments of the wrong type, and calls out of order', async () => {
  const { uncalled, accepted } = await sendWrongTypes(50_000, seeded(2));
  expect(uncalled).toEqual([]);
  expect(accepted).toBeGreaterThan(30);
}, 900_000);
