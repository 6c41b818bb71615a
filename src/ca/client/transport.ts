// One JSON exchange with the service. Like all of this folder, it loads no addon.
import type { IncomingMessage } from 'node:http';
import { Agent, request } from 'node:https';
import { text } from 'node:stream/consumers';
import { errorWith } from '../../base/errors.js';
import { checkOptionNames, integerOption, type Optional } from '../../base/options.js';
import type { Problem } from '../service/api/types.js';

export type CaClientOptions = {
  /** Such as `https://ca.example.com:8443`, with the base path if there is one. */
  readonly url: string | URL;
} & Optional<{
  /** The CA's root in PEM. Without it, Node's own roots apply. */
  trust: string | Uint8Array;
  token: string;
  /** A client certificate and its key, in PEM. */
  certificate: string | Uint8Array;
  key: string | Uint8Array;
  /** For a whole call, in milliseconds; two minutes by default. */
  timeout: number;
}>;

/** The service, or a proxy before it, has answered with an error. A failure to connect is Node's own error. */
export class ServiceError extends Error {
  override readonly name = 'ServiceError';
  readonly status: number;
  /** The problem document's, or `BAD_ANSWER` when there was none. */
  readonly code: string;
  readonly index: number | undefined;
  readonly field: string | undefined;

  /** @internal */
  constructor(status: number, { code = 'BAD_ANSWER', detail, index, field }: Partial<Problem>) {
    super(detail ?? `The answer has the status ${status}, and is not the JSON of a certpath CA.`);
    this.status = status;
    this.code = code;
    this.index = index;
    this.field = field;
  }
}

const NAMES = new Set(['url', 'trust', 'token', 'certificate', 'key', 'timeout']);

function readUrl(given: unknown): string {
  const url = URL.canParse(String(given)) ? new URL(String(given)) : undefined;
  if (url?.protocol === 'https:' && url.href === url.origin + url.pathname)
    return url.href.replace(/\/ca\/?$|\/$/, '');
  throw errorWith('INVALID_OPTION', 'url must be an https address, with no user name, query or fragment.');
}

function readToken(given: unknown): string | undefined {
  if (given === undefined) return undefined;
  // As read from a file. The value is never shown.
  if (typeof given === 'string' && /^[!-~]+$/.test(given.trim())) return given.trim();
  throw errorWith('INVALID_OPTION', 'token must be what "certpath ca token create" printed.');
}

const pem = (given: string | Uint8Array | undefined): string | Buffer | undefined =>
  given instanceof Uint8Array ? Buffer.from(given) : given;

function parsed(body: string): object | undefined {
  try {
    const value: unknown = JSON.parse(body);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

export class Transport {
  readonly #url: string;
  readonly #token: string | undefined;
  readonly #timeout: number;
  readonly #agent: Agent;

  constructor(options: CaClientOptions) {
    checkOptionNames(options, NAMES, 'CaClient');
    const { trust, certificate, key } = options;
    this.#url = readUrl(options.url);
    this.#token = readToken(options.token);
    this.#timeout = integerOption('timeout', options.timeout, 1) ?? 120_000;
    if ((certificate === undefined) !== (key === undefined))
      throw errorWith('INVALID_OPTION', 'certificate and key must be given together.');
    // An empty one would mean Node's public roots.
    if (trust !== undefined && !String(pem(trust)).includes('-----BEGIN '))
      throw errorWith('INVALID_OPTION', "trust must be the content of the CA's root.pem, not its name.");
    this.#agent = new Agent({
      keepAlive: true,
      // Below the server's five seconds, so that no request is sent on a connection that it is closing.
      timeout: 4000,
      rejectUnauthorized: true,
      ca: pem(trust),
      cert: pem(certificate),
      key: pem(key),
    });
  }

  /** A POST if there is a body. Nothing is sent twice: a second batch would supersede the first. */
  async call<Answer>(path: string, query: object = {}, body?: object): Promise<Answer> {
    const url = new URL(this.#url + path);
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined)
        url.searchParams.set(name, value instanceof Date ? value.toISOString() : value);
    }
    const headers = {
      accept: 'application/json',
      ...(body && { 'content-type': 'application/json' }),
      ...(this.#token && { authorization: `Bearer ${this.#token}` }),
    };
    const signal = AbortSignal.timeout(this.#timeout);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, { method: body ? 'POST' : 'GET', headers, agent: this.#agent, signal }, resolve)
        .on('error', reject)
        .end(body && JSON.stringify(body));
    });
    const { statusCode = 0, headers: answered } = response;
    const answer = parsed(await text(response));
    if (statusCode === 200 && answer) return answer as Answer;
    throw new ServiceError(statusCode, (answered['content-type']?.includes('problem+json') && answer) || {});
  }

  close(): void {
    this.#agent.destroy();
  }
}
