import { expect, test } from 'vitest';
import { sendDamagedInput } from './damaged-input.js';
import { seeded } from './random.js';

test('100,000 damaged certificates and CRLs give a verdict or a typed error, the same with and without shortcuts', async () => {
  const refused = await sendDamagedInput(100_000, seeded(1));
  // The damage must be real, and yet mild enough for much of it to get past the parser.
  expect(refused).toBeGreaterThan(20_000);
  expect(refused).toBeLessThan(70_000);
}, 900_000);
