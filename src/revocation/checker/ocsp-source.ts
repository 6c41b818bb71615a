import { LRUCache } from 'lru-cache';
import { abortable } from '../../base/abort.js';
import { addon } from '../../native/addon.js';
import { fromBinary } from '../../native/binary.js';
import { type Binary, type NativeOcspAnswer, OcspFault, OcspStatus } from '../../native/declarations.js';
import { replyTo } from '../../native/mailbox.js';
import type { Certificate } from '../../x509/certificate.js';
import { BYTES } from '../../x509/certificate-input.js';
import { REVOCATION_REASONS } from '../../x509/crl.js';
import { digestOf, keyDigestOf } from '../digests.js';
import { DownloadFailure, download } from '../network/download.js';
import {
  type Answer,
  type Failed,
  failed,
  isSilence,
  NOT_ASKED,
  type Question,
  type Source,
} from './answers.js';
import { type Method, Responder } from './responder.js';
import { type CheckerSettings, refreshTime } from './settings.js';

/** Of the whole URL (RFC 5019, 5). */
const LONGEST_GET = 255;

/** How far a responder's clock may be ahead of ours, as in `openssl ocsp`. */
const SKEW_SECONDS = 300;

const CODE_OF = {
  [OcspFault.Malformed]: 'BAD_RESPONSE',
  [OcspFault.Untrusted]: 'UNTRUSTED_RESPONSE',
  [OcspFault.Stale]: 'STALE_RESPONSE',
} as const;

const milliseconds = (seconds: number | undefined, otherwise: number): number =>
  seconds === undefined ? otherwise : seconds * 1000;

/** RFC 6960, A.1. */
function getUrlOf(url: string, request: Buffer): string {
  return `${url}${url.endsWith('/') ? '' : '/'}${encodeURIComponent(request.toString('base64'))}`;
}

/** The CA has signed it, and it is current. */
const isSettled = (answer: Answer): boolean =>
  answer.status !== 'failed' || answer.code === 'UNKNOWN_CERTIFICATE';

/** The first failure may only say that its method is not supported, and must not hide our own overload. */
function bothOf([method, one]: [string, Failed], [otherMethod, other]: [string, Failed]): Failed {
  if (one.message === other.message) return one;
  const code = one.code === 'BAD_RESPONSE' || other.code === 'OVERLOADED' ? other.code : one.code;
  return failed(code, `by ${method}, ${one.message}; by ${otherMethod}, ${other.message}`);
}

export class OcspSource implements Source {
  readonly #responders = new LRUCache<string, Responder>({ max: 4096 });

  constructor(
    private readonly settings: CheckerSettings,
    private readonly signal: AbortSignal,
    private readonly onRecovery: () => void,
  ) {}

  addressesIn(certificate: Certificate): readonly string[] {
    return certificate.ocspUrls;
  }

  async ask(url: string, question: Question): Promise<Answer> {
    if (question.need === 'held') return NOT_ASKED;
    // By issuer too, so that another CA's certificates cannot make the responder count as down.
    const key = digestOf(url, keyDigestOf(question.issuer));
    const responder = this.#responders.get(key) ?? new Responder(this.settings, this.onRecovery);
    this.#responders.set(key, responder);
    const stop = new AbortController();
    const cancel = (): void => stop.abort();
    const asking = this.#tryMethods(url, question, responder, stop.signal).then((answer) => {
      if (isSilence(answer)) responder.noteSilence(question.certificate.serialNumber);
      return answer;
    });
    return responder.waitFor(abortable(asking, this.signal, cancel), cancel);
  }

  /** A wrong method shows in many ways: an HTTP error, a web page, an OCSP error, a cache's old answer, silence. */
  async #tryMethods(
    url: string,
    question: Question,
    responder: Responder,
    signal: AbortSignal,
  ): Promise<Answer> {
    const { certificate, issuer } = question;
    const request = await replyTo<Binary>((mailbox, ticket) =>
      addon.ocspRequestAsync(mailbox, ticket, certificate[BYTES], issuer[BYTES], this.settings.nonce),
    );
    const body = fromBinary(request);
    const getUrl = getUrlOf(url, body);
    const suitsGet = getUrl.length <= LONGEST_GET && !/[?#]/.test(url);
    const first = responder.method ?? (suitsGet ? 'GET' : 'POST');
    const post = { type: 'application/ocsp-request', body };

    const attempt = async (method: Method, signal: AbortSignal): Promise<Answer> => {
      try {
        const { rules } = this.settings;
        const asking = { signal, onStart: responder.noteSent, isRetry: method !== first };
        const { body: response = Buffer.alloc(0), latency } = await (method === 'GET'
          ? download(getUrl, rules.ocsp, asking)
          : download(url, rules.ocsp, { ...asking, post }));
        const answer = await this.#judge(request, response, issuer);
        if (isSettled(answer)) responder.noteAnswer(method, latency);
        return answer;
      } catch (error) {
        if (error instanceof DownloadFailure) return failed(error.kind, error.message);
        throw error;
      }
    };

    // In a burst, those in the queue must not each find out for themselves that their method hangs.
    const firstTry = new AbortController();
    const tell = (working: Method): void => {
      if (working !== first) firstTry.abort(new DownloadFailure('BAD_RESPONSE', `it answers ${working}`));
    };
    if (responder.method === undefined) responder.guesses.add(tell);
    const answer = await abortable(attempt(first, firstTry.signal), signal, () =>
      firstTry.abort(signal.reason),
    ).finally(() => responder.guesses.delete(tell));
    if (answer.status !== 'failed' || isSettled(answer) || answer.code === 'OVERLOADED') return answer;
    // Silence is no sign of a wrong method once that method has worked.
    if (answer.code === 'TIMEOUT' && responder.method === first) return answer;
    const other = first === 'GET' ? 'POST' : 'GET';
    const second = await attempt(other, signal);
    return second.status !== 'failed' || isSettled(second)
      ? second
      : bothOf([first, answer], [other, second]);
  }

  async #judge(request: Binary, response: Buffer, issuer: Certificate): Promise<Answer> {
    const maxAge = Math.ceil(this.settings.maxAge / 1000);
    // `der` leaves out an anchor's trust settings, which are about the purpose of the chain.
    return this.#answerFrom(
      await replyTo<NativeOcspAnswer>((mailbox, ticket) =>
        addon.judgeOcspAsync(mailbox, ticket, request, response, issuer.der, SKEW_SECONDS, maxAge),
      ),
    );
  }

  #answerFrom([
    fault,
    detail,
    status,
    thisUpdate,
    nextUpdate,
    revokedAt,
    reason,
    signerExpiry,
  ]: NativeOcspAnswer): Answer {
    const { maxAge, retryInterval } = this.settings;
    const now = Date.now();
    const asOf = milliseconds(thisUpdate, 0);
    const validUntil = Math.min(
      milliseconds(nextUpdate, Math.min(asOf, now) + maxAge),
      milliseconds(signerExpiry, Number.POSITIVE_INFINITY),
    );
    const refreshAt = refreshTime(this.settings, now, validUntil);
    // The CA has signed this revocation, and age does not undo it.
    if (status === OcspStatus.Revoked) {
      return {
        status: 'revoked',
        asOf,
        refreshAt: refreshAt > now ? refreshAt : now + retryInterval,
        revokedAt: milliseconds(revokedAt, Number.NaN),
        reason: REVOCATION_REASONS[reason ?? -1],
      };
    }
    if (fault !== OcspFault.None) return failed(CODE_OF[fault], `the answer is refused: ${detail}`);
    // libcrypto allows the skew after nextUpdate too.
    if (validUntil <= now) return failed('STALE_RESPONSE', 'the answer is refused: status expired');
    if (status === OcspStatus.Good) return { status: 'good', asOf, refreshAt, validUntil };
    return failed('UNKNOWN_CERTIFICATE', 'the responder does not know the certificate');
  }
}
