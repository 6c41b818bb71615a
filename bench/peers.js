// The other verifiers. Each gives microseconds for one chain, and throws if it rejects any.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { libcrypto } from 'certpath';
import { Certificate, CertificateChainValidationEngine } from 'pkijs';
import { scratchFolder, writeFile } from '../test/pki/index.js';

const folder = scratchFolder();
const source = (name) => fileURLToPath(new URL(`peers/${name}`, import.meta.url));
const built = new Set();

function pack(name, objects) {
  const framed = objects.flatMap((der) => {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(der.length);
    return [length, der];
  });
  return writeFile(folder, name, Buffer.concat(framed));
}

function runProgram(name, build, { root, chains, crl }) {
  const program = join(folder, 'bin', name);
  mkdirSync(dirname(program), { recursive: true });
  if (!built.has(name)) execFileSync(...build(program), { stdio: 'inherit' });
  built.add(name);
  const files = [pack('chains', [root, ...chains.flat()]), ...(crl ? [pack('crl', [crl])] : [])];
  // scripts/other-openssl.js names a loader that finds its libcrypto.
  const [first, ...words] = [...(process.env.CERTPATH_PEER_LOADER?.split('\n') ?? []), program, ...files];
  const [cost, version] = execFileSync(first, words, { encoding: 'utf8' }).trim().split(' ');
  return { cost: Number(cost), version };
}

export const signatureOnly = (work) => plainC(work, ['-DSIGNATURE_ONLY']);

export function plainC(work, flags = []) {
  const build = (program) => ['cc', ['-O2', ...flags, source('plain.c'), '-lcrypto', '-o', program]];
  const { cost, version } = runProgram(`plain${flags}`, build, work);
  if (version !== libcrypto.version) {
    throw new Error(
      `The C program uses OpenSSL ${version} and certpath ${libcrypto.version}. Unset CERTPATH_LIBCRYPTO.`,
    );
  }
  return cost;
}

/** Debian's librust-webpki-dev puts the crate and those that it needs here. */
const CRATES = '/usr/share/cargo/registry';
const crate = existsSync(CRATES) && readdirSync(CRATES).find((name) => /^webpki-\d/.test(name));
export const webpkiVersion = spawnSync('cargo', ['--version']).status === 0 && crate;

export function webpki(work) {
  const build = (program) => {
    const manifest = `package = { name = "webpki-peer", version = "0.0.0", edition = "2021" }
      bin = [{ name = "webpki", path = ${JSON.stringify(source('webpki.rs'))} }]
      dependencies = { webpki = { version = "${crate.slice('webpki-'.length)}", features = ["std"] } }
      profile.release = { lto = true, codegen-units = 1 }`;
    const path = dirname(writeFile(folder, 'crate/Cargo.toml', manifest));
    const sources = ['source.crates-io.replace-with="debian"', `source.debian.directory="${CRATES}"`];
    const config = sources.flatMap((line) => ['--config', line]);
    return [
      'cargo',
      ['install', '--quiet', '--offline', '--path', path, '--root', join(program, '../..'), ...config],
    ];
  };
  return runProgram('webpki', build, work).cost;
}

export const goVersion = spawnSync('go', ['env', 'GOVERSION'], { encoding: 'utf8' }).stdout?.trim();

export function go(work) {
  return runProgram('go', (program) => ['go', ['build', '-o', program, source('x509.go')]], work).cost;
}

export async function pkijs({ root, chains }) {
  const trustedCerts = [Certificate.fromBER(root)];
  const start = performance.now();
  for (const [leaf, issuer] of chains) {
    const certs = [Certificate.fromBER(issuer), Certificate.fromBER(leaf)];
    const { result, resultMessage } = await new CertificateChainValidationEngine({
      trustedCerts,
      certs,
    }).verify();
    if (!result) throw new Error(`pkijs: ${resultMessage}`);
  }
  return ((performance.now() - start) * 1000) / chains.length;
}
