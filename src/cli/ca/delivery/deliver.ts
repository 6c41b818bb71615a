// What `issue`, `sign` and `renew` share: claim the files, issue, and write them durably.
import type { Command } from 'commander';
import { errorWith } from '../../../base/errors.js';
import type { CertificateAuthority } from '../../../ca/authority.js';
import { toPkcs12 } from '../../../ca/index.js';
import type { CertifyOptions, Issued } from '../../../ca/types.js';
import { counted, listed } from '../../../explain/words.js';
import { writeJson } from '../../terminal.js';
import { withoutDying } from '../interruption.js';
import { actorFlag, type OpeningFlags, passphraseFlag, withAuthority } from '../opening.js';
import type { Line, Output } from '../output.js';
import { P12_SECRET, passphraseOf } from '../passphrase.js';
import { ProgressBar } from '../progress.js';
import { day } from '../records.js';
import { type Destination, destinationsOf, type Wanted } from './destinations.js';
import { inParallel, OutputFiles, rescue } from './files.js';
import { cannotWrite } from './write-failure.js';

export interface DeliveryFlags extends OpeningFlags {
  readonly out?: string;
  readonly p12?: boolean;
  readonly p12PassphraseFile?: string;
}

export interface Order {
  readonly wanted: readonly Wanted[];
  readonly batch?: boolean;
  issue(options: Pick<CertifyOptions, 'actor' | 'signal' | 'onProgress'>): Promise<readonly Issued[]>;
}

export function addDeliveryFlags(command: Command, { keys }: { keys: boolean }): Command {
  const files = keys ? 'PATH.crt and PATH.key' : 'PATH.crt';
  command.option('--out <path>', `write ${files}, or into a folder, or with "-" to standard output`);
  if (keys) {
    command
      .option('--p12', 'write PATH.p12 instead, with the key and the chain')
      .option(`${P12_SECRET.flag} <file>`, `its passphrase; else ${P12_SECRET.variable}, else a prompt`);
  }
  return command.addOption(passphraseFlag()).addOption(actorFlag());
}

/** What a TLS peer sends: the certificate and the CAs above it, short of the root. */
function chainPem({ certificate, chain }: Issued): string {
  return [certificate, ...chain.slice(0, -1)].map(({ pem }) => pem).join('');
}

const allPem = (issued: readonly Issued[]): string =>
  issued.map((one) => chainPem(one) + (one.privateKey ?? '')).join('');

function summaryOf({ certificate: { serialNumber, subject, notAfter }, superseded }: Issued): object {
  return { serialNumber, subject, notAfter, superseded };
}

function pathsOf(destination: Destination = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(destination).map(([kind, { path }]) => [kind, path]));
}

function linesOf(issued: readonly Issued[], destinations: readonly Destination[], folder?: string): Line[] {
  const superseded = issued.flatMap((one) => one.superseded);
  const revoked = superseded.length === 0 ? [] : [`Revoked as superseded: ${listed(superseded)}`];
  const [first] = issued;
  if (folder !== undefined || !first) {
    return [`Issued ${counted(issued.length, 'certificate')} into ${folder}`, ...revoked];
  }
  const { subject, serialNumber, notAfter } = first.certificate;
  return [
    `Issued ${subject || 'a certificate'}`,
    ['  Serial', serialNumber],
    ['  Expires', day(notAfter)],
    ['  Written to', Object.values(pathsOf(destinations[0])).join(', ')],
    ...revoked,
  ];
}

/** The certificates are on record by now, and these are the only copies of their keys. */
async function orRescue(issued: readonly Issued[], dir: string, write: () => Promise<void>): Promise<void> {
  try {
    await write();
  } catch (cause) {
    const path = await rescue(allPem(issued), dir);
    const serials = issued.map(({ certificate }) => certificate.serialNumber).join(', ');
    const fate = path
      ? `All that was issued is in ${path} instead, with any keys unencrypted.`
      : `No other place took it either, so revoke what was issued, and issue it again: ${serials}.`;
    throw errorWith('UNWRITABLE_FILE', `${(cause as Error).message} ${fate}`, { cause });
  }
}

/** Waits for the write: to other commands a closed pipe is no failure, but here it would lose keys. */
function print(issued: readonly Issued[], json: boolean): Promise<void> {
  const certificates = issued.map((one) => ({
    ...summaryOf(one),
    certificate: one.certificate.pem,
    chain: one.chain.map(({ pem }) => pem),
    privateKey: one.privateKey,
  }));
  return new Promise((resolve, reject) => {
    const write = (data: string | Uint8Array): unknown =>
      process.stdout.write(data, (error) =>
        error ? reject(cannotWrite('standard output', error)) : resolve(),
      );
    if (json) writeJson({ write }, { certificates });
    else write(allPem(issued));
  });
}

export async function deliver(
  dir: string,
  flags: DeliveryFlags,
  output: Output,
  prepare: (authority: CertificateAuthority) => Order | Promise<Order>,
): Promise<void> {
  const { out, actor, p12PassphraseFile: file, p12 = file !== undefined } = flags;
  if (out === '') throw errorWith('INVALID_OPTION', '--out is empty.');
  if (p12 && out === '-') throw errorWith('INVALID_OPTION', '--p12 writes files, so --out cannot be "-".');
  const bar = new ProgressBar(output.stderr);

  async function fulfil(authority: CertificateAuthority, signal: AbortSignal): Promise<void> {
    const { wanted, batch = false, issue } = await prepare(authority);
    const onProgress = (done: number, total: number): void => bar.show('Signing', done, total);
    const issuer = (await authority.issuers()).find(({ current }) => current);
    if (out === '-') {
      const issued = await issue({ actor, signal, onProgress }).finally(() => bar.clear());
      return orRescue(issued, dir, () => print(issued, output.json));
    }

    const chainBytes = issuer ? [issuer.certificate, ...issuer.chain].join('').length : 0;
    const { folder, destinations } = destinationsOf(wanted, { out, batch, p12, chainBytes });
    const files = new OutputFiles(folder);
    let issued: readonly Issued[];
    try {
      await files.claim(destinations.flatMap(Object.values), signal);
      const passphrase = p12 ? await passphraseOf(P12_SECRET, { file, twice: true, signal }) : '';
      issued = await issue({ actor, signal, onProgress });
      let written = 0;
      await orRescue(issued, dir, async () => {
        await inParallel(issued, async (one, index) => {
          const { certificateFile, keyFile, pkcs12File } = destinations[index] ?? {};
          if (keyFile && one.privateKey) await files.fill(keyFile.path, one.privateKey);
          if (certificateFile) await files.fill(certificateFile.path, chainPem(one));
          if (pkcs12File) await files.fill(pkcs12File.path, await toPkcs12(one, passphrase));
          bar.show('Writing', ++written, wanted.length);
        });
        await files.sync();
      });
    } catch (error) {
      await files.release();
      throw error;
    } finally {
      bar.clear();
    }
    const certificates = issued.map((one, index) => ({ ...summaryOf(one), ...pathsOf(destinations[index]) }));
    output.result({ certificates }, linesOf(issued, destinations, batch ? folder : undefined));
    output.warn(issuer?.warnings ?? []);
  }

  await withoutDying((signal) =>
    withAuthority(dir, { ...flags, signal }, (authority) => fulfil(authority, signal)),
  );
}
