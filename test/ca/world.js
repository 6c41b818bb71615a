// CAs to test with, and what `openssl` says of their work.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { CertificateAuthority } from 'certpath/ca';
import { expect, inject, onTestFinished, vi } from 'vitest';
import { openssl, opensslVerify, scratchFolder, writeFile } from '../pki/index.js';

export const passphrase = 'correct hörse';
export const newPath = () => join(scratchFolder(), 'ca');
export const server = (dns, more) => ({ template: 'SSLServer', dns, ...more });
export const client = (role, more) => ({ template: 'SSLClient', role, ...more });
export const serialOf = ({ certificate }) => certificate.serialNumber;
export const serialsOf = (records) => records.map(({ serialNumber }) => serialNumber);

export async function open(dir, options = { passphrase }) {
  const ca = await CertificateAuthority.open(dir, options);
  onTestFinished(() => ca.close());
  return ca;
}

/** Encrypts the CA's keys anew with one iteration, so that hundreds of tests and processes can open them quickly. */
export async function quicken(dir, secret) {
  const authority = await CertificateAuthority.open(dir);
  const issuers = await authority.issuers().finally(() => authority.close());
  const pass = `pass:${secret}`;
  const args = ['pkcs8', '-topk8', '-v2', 'aes-256-cbc', '-iter', '1', '-passin', pass, '-passout', pass];
  for (const { keyFile } of issuers.filter(({ keyPresent }) => keyPresent))
    writeFileSync(keyFile, opensslOutput(args, { input: readFileSync(keyFile) }));
}

/** Encrypting keys is slow on purpose, so each set of options is initialised once for all test files, and then copied. */
export async function newFolder(options = {}) {
  const settings = { passphrase, name: 'Test', ...options };
  const key = createHash('sha256')
    .update(JSON.stringify([settings, vi.getMockedSystemTime()]))
    .digest('hex');
  const original = join(inject('sharedFolder'), key);
  if (!existsSync(original)) {
    const made = newPath();
    await CertificateAuthority.init(made, settings);
    await quicken(made, settings.passphrase);
    // Another test file may have been quicker.
    if (!existsSync(original)) await rename(made, original).catch(() => statSync(original));
  }
  const dir = newPath();
  cpSync(original, dir, { recursive: true });
  return dir;
}

export async function newCa(options, openOptions) {
  const dir = await newFolder(options);
  return { dir, ca: await open(dir, { passphrase: () => passphrase, ...openOptions }) };
}

export function configure(dir, changes) {
  const content = JSON.parse(readFileSync(join(dir, 'ca.json'), 'utf8'));
  writeFile(dir, 'ca.json', JSON.stringify({ ...content, ...changes }));
}

/** Moves this process's clock, and stops it there. */
export function travel(days) {
  const to = Date.now() + days * 86_400_000;
  vi.useFakeTimers({ toFake: ['Date'] });
  vi.setSystemTime(to);
  onTestFinished(() => vi.useRealTimers());
}

export const fileOf = (content) => writeFile(scratchFolder(), 'file', content);
const pemFile = (items) => fileOf(items.map(({ pem }) => pem).join(''));

export function opensslOutput(args, options) {
  const { status, stdout, stderr } = openssl(args, options);
  expect(status, stderr).toBe(0);
  return stdout + stderr;
}

/** The error numbers of `openssl verify -x509_strict`. With `crls`, the whole chain is checked against them. */
export function verifyErrors(
  { certificate, chain },
  { purpose = 'any', crls, flags = ['-x509_strict'] } = {},
) {
  const { ok, errors, stderr } = opensslVerify([
    ...[...flags, '-check_ss_sig', '-purpose', purpose, '-attime', String(Math.floor(Date.now() / 1000))],
    ...['-trusted', pemFile(chain.slice(-1)), '-untrusted', pemFile(chain)],
    ...(crls ? ['-crl_check_all', '-CRLfile', pemFile(crls)] : []),
    pemFile([certificate]),
  ]);
  expect(ok, stderr).toBe(errors.length === 0);
  return errors.map(({ code }) => code);
}

export const certificateText = ({ pem }) => opensslOutput(['x509', '-noout', '-text'], { input: pem });

/** What `openssl crl` reads in it, having checked that `issuer` signed it. */
export function readCrl(crl, issuer) {
  const text = opensslOutput(['crl', '-noout', '-text', '-crlnumber', '-CAfile', pemFile([issuer])], {
    input: crl.pem,
  });
  expect(text).toContain('verify OK');
  const serials = Array.from(text.matchAll(/Serial Number: (\w+)/g), ([, serial]) => serial);
  return { text, serials: serials.sort(), number: BigInt(/crlNumber=(\w+)/.exec(text)[1]) };
}

/** `about` is what `openssl ocsp` takes to name certificates. */
export function ocspRequest(about) {
  const file = fileOf('');
  opensslOutput(['ocsp', ...about, '-reqout', file]);
  return readFileSync(file);
}

export const about = ({ certificate, chain }) => [
  '-issuer',
  pemFile(chain.slice(0, 1)),
  '-cert',
  pemFile([certificate]),
];

/** Asks, has `openssl ocsp` check the answer's signature and nonce, and gives its statuses. */
export async function askOcsp(ca, question, chain) {
  const request = ocspRequest(question);
  const response = await ca.ocsp(request);
  const text = opensslOutput([
    ...['ocsp', '-reqin', fileOf(request), '-respin', fileOf(response), '-resp_text'],
    ...['-CAfile', pemFile(chain.slice(-1)), '-verify_other', pemFile(chain)],
  ]);
  expect(text).toContain('Response verify OK');
  expect(text).not.toContain('WARNING');
  return { text, statuses: Array.from(text.matchAll(/Cert Status: (\w+)/g), ([, status]) => status) };
}

export const statusOf = async (ca, issued, ...flags) =>
  (await askOcsp(ca, [...flags, ...about(issued)], issued.chain)).statuses[0];

export const programFile = (name) => join(import.meta.dirname, 'programs', `${name}.js`);

/** Makes one call in a process of its own. */
export function inAnotherProcess(dir, method, ...args) {
  const call = JSON.stringify({ dir, passphrase, method, args });
  const { status, stdout, stderr } = spawnSync(process.execPath, [programFile('call'), call], {
    encoding: 'utf8',
    timeout: 100_000,
  });
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

export const refusal = (code, text = '') => ({ code, message: expect.stringMatching(text) });
