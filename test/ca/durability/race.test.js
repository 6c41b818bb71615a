import { fork } from 'node:child_process';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { CertificateAuthority } from 'certpath/ca';
import { expect, onTestFinished, test } from 'vitest';
import { ENV, freshCa, withFreshCa } from '../../cli/ca/session.js';
import { judge } from './judge.js';
import { killedWriter } from './writer.js';

async function racer(dir) {
  const child = fork(new URL('programs/racer.js', import.meta.url), [dir], { env: ENV, execArgv: [] });
  onTestFinished(() => child.kill());
  const died = once(child, 'exit').then(([status]) => [{ died: status }]);
  const reply = async () => (await Promise.race([once(child, 'message'), died]))[0];
  expect(await reply()).toBe('ready');
  return (name) => {
    child.send(name);
    return reply();
  };
}

test('two processes that race on one name both succeed, and one certificate is live at every moment', async () => {
  const dir = await freshCa();
  const racers = await Promise.all([racer(dir), racer(dir)]);
  const watcher = await CertificateAuthority.open(dir);
  onTestFinished(() => watcher.close());
  const receipts = [];
  for (let round = 0; round < 100; round++) {
    // Each name is raced for once with no certificate to supersede, and once with one.
    const name = `n${round >> 1}.race.test`;
    let running = true;
    const race = Promise.all(racers.map((ask) => ask(name))).finally(() => (running = false));
    while (running) {
      const { items } = await watcher.search({ name, status: 'valid' });
      expect(round % 2 === 0 ? [0, 1] : [1]).toContain(items.length);
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    receipts.push(...(await race));
  }

  const { faults, records } = await judge(dir, receipts);
  expect([faults, records.length]).toEqual([[], 200]);
  const superseded = records
    .filter(({ reason }) => reason === 'superseded')
    .map(({ serialNumber }) => serialNumber);
  expect(receipts.flatMap(({ revoked }) => revoked).sort()).toEqual(superseded.sort());
  expect(superseded).toHaveLength(150);
});

test('a process that is killed with the lock does not hold up its rival', async () => {
  const dir = await freshCa();
  const ask = await racer(dir);
  const receipts = [];
  for (let round = 0; round < 8; round++) {
    let running = true;
    const killed = killedWriter(dir, `r${round}`, 'issued', 4 * round).finally(() => (running = false));
    while (running) {
      receipts.push(await ask(`n${round}.race.test`));
      expect(receipts.at(-1)).toHaveProperty('issued');
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    receipts.push(...(await killed));
  }
  expect((await judge(dir, receipts)).faults).toEqual([]);
});

test('two commands that race for one file never leave a key with the other’s certificate', async () => {
  const ca = await withFreshCa();
  for (let round = 0; round < 4; round++) {
    const words = `issue ca SSLServer --dns n${round}.test --out n${round}`;
    const winners = (await Promise.all([ca.run(words, {}), ca.run(words, {})])).filter(
      ({ status }) => status === 0,
    );
    expect(winners).toHaveLength(1);
    const certificate = new X509Certificate(ca.read(`n${round}.crt`));
    expect(certificate.checkPrivateKey(createPrivateKey(ca.read(`n${round}.key`)))).toBe(true);
    const { items } = await ca.json(`list ca --name n${round}.test`);
    expect(items).toMatchObject([{ serialNumber: certificate.serialNumber, status: 'valid' }]);
  }
});
