import { availableParallelism } from 'node:os';
import type { Binary } from '../../native/declarations.js';
import type { CertificateDraft } from '../../native/issue-declarations.js';
import { type Certificate, parsedCertificate } from '../../x509/certificate.js';
import type { Configuration } from '../folder/configuration.js';
import type { Issuer } from '../signing/issuer.js';
import type { Signer } from '../signing/signer.js';
import { type Plan, RequestError } from '../templates/index.js';
import type { CertifyOptions } from '../types.js';
import { randomSerials } from '../values/serial-number.js';
import { BACKDATE, nowInSeconds } from '../values/time.js';
import type { Order } from './orders.js';
import { SelfCheck } from './self-check.js';

const CHUNK_SIZE = 32;
/** One more than the cores, so that none idles between chunks, and fewer than the addon's loading threads. */
const LANES = Math.min(availableParallelism() + 1, 6);

interface Drafted {
  readonly plan: Plan;
  readonly draft: CertificateDraft;
}

export interface Signed extends Drafted {
  readonly certificate: Certificate;
  readonly privateKey: Binary | undefined;
}

const selfChecks = new WeakMap<Issuer, SelfCheck>();

function draftsOf(
  orders: readonly Order[],
  issuer: Issuer,
  { publicUrl, lifetimes }: Configuration,
): Drafted[] {
  const now = nowInSeconds();
  const limits = issuer.validity(now - BACKDATE, Number.POSITIVE_INFINITY, now);
  const crlUrl = issuer.crlUrl(publicUrl);
  const ocspUrl = publicUrl && `${publicUrl}/ca/ocsp`;
  const serials = randomSerials(orders.length);
  return orders.map(({ plan, key, keyUsage }, index) => {
    const { subject, altNames, extendedKeyUsage, extendedKeyUsageCritical, policies, extensions } = plan;
    const draft = {
      serialNumber: serials[index] ?? '',
      notBefore: limits.notBefore,
      notAfter: Math.min(now + (plan.lifetime ?? lifetimes.certificate), limits.notAfter),
      key,
      keyUsage,
      subject,
      altNames,
      extendedKeyUsage,
      extendedKeyUsageCritical,
      policies,
      extensions,
      crlUrl,
      ocspUrl,
    };
    return { plan, draft };
  });
}

/** An RSA key takes as long as a thousand others, so it ends its chunk. */
function* chunksOf(drafted: readonly Drafted[]): Generator<Drafted[], void> {
  let chunk: Drafted[] = [];
  for (const item of drafted) {
    const { key } = item.draft;
    if (chunk.push(item) < CHUNK_SIZE && !(typeof key === 'string' && key.startsWith('rsa'))) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}

/** Signs and checks every order, or throws the error of the first that fails. */
export async function signBatch(
  orders: readonly Order[],
  [issuer, signer]: [Issuer, Signer],
  configuration: Configuration,
  { signal, onProgress }: CertifyOptions,
): Promise<Signed[]> {
  const selfCheck = selfChecks.get(issuer) ?? new SelfCheck(issuer);
  selfChecks.set(issuer, selfCheck);
  const chunks = chunksOf(draftsOf(orders, issuer, configuration));
  const signed = new Array<Signed>(orders.length);
  const failures: [index: number, error: unknown][] = [];
  let done = 0;

  const signChunk = async (chunk: Drafted[]): Promise<void> => {
    const replies = await signer.certificates(chunk.map(({ draft }) => draft));
    const checks = chunk.map(async ({ plan, draft }, place) => {
      const reply = replies[place];
      if (!Array.isArray(reply)) throw new RequestError(plan.index, undefined, String(reply?.message));
      const certificate = parsedCertificate(reply[0]);
      await selfCheck.check(certificate, plan, draft, signer);
      signed[plan.index] = { plan, draft, certificate, privateKey: reply[1] };
    });
    for (const outcome of await Promise.allSettled(checks))
      if (outcome.status === 'rejected') throw outcome.reason;
  };
  // The lanes share the generator, so one that leaves its loop ends it for all.
  const lane = async (): Promise<void> => {
    for (const chunk of chunks) {
      try {
        signal?.throwIfAborted();
        await signChunk(chunk);
        done += chunk.length;
        if (failures.length === 0) onProgress?.(done, orders.length);
      } catch (error) {
        failures.push([chunk[0]?.plan.index ?? 0, error]);
        return;
      }
    }
  };
  await Promise.all(Array.from({ length: LANES }, lane));
  const [first] = failures.sort(([a], [b]) => a - b);
  if (first) throw first[1];
  return signed;
}
