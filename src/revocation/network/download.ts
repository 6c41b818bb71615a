// Addresses in certificates are a stranger's words, so everything here is bounded.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { LookupFunction } from 'node:net';
import { abortable } from '../../base/abort.js';
import { type AddressGuard, Refusal } from './address-guard.js';

export interface DownloadRules {
  /** For the whole download, with its redirects. A wait for a connection slot does not count. */
  readonly milliseconds: number;
  /** How long a name may wait for a thread of libuv to resolve it. Without this, that wait is the download's. */
  readonly queueTimeout?: number;
  readonly bytes: number;
  readonly redirects: number;
  readonly guard: AddressGuard;
  readonly schemes?: readonly ('http' | 'https')[];
  readonly redirectStatuses?: readonly number[];
  /** PEM, in place of Node's roots. */
  readonly httpsCa?: string[] | undefined;
  /** Acquires a connection slot; returns its release function. */
  readonly acquire?: (url: URL, signal: AbortSignal, isRetry: boolean) => Promise<() => void>;
}

/** What lets a server say that nothing has changed. */
export interface Validators {
  readonly etag: string | undefined;
  readonly lastModified: string | undefined;
}

export interface DownloadRequest {
  readonly post?: { readonly type: string; readonly body: Buffer } | undefined;
  readonly validators?: Validators | undefined;
  readonly signal?: AbortSignal;
  /** It has had its turn in the queue for connection slots, and goes first. */
  readonly isRetry?: boolean;
  /** Called for each request once it is past our own queues, so that any further wait is the server's doing. */
  readonly onStart?: () => void;
}

export interface Download {
  /** Undefined when the validators still hold. */
  readonly body: Buffer | undefined;
  readonly validators: Validators | undefined;
  /** How long the last server took. */
  readonly latency: number;
}

/** Its message is a clause, to follow the address. */
export class DownloadFailure extends Error {
  constructor(
    readonly kind: 'ADDRESS_REFUSED' | 'UNREACHABLE' | 'TIMEOUT' | 'BAD_RESPONSE' | 'OVERLOADED',
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const SCHEMES = ['http', 'https'];
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
/** This process or machine has run out of something, which says nothing about the server. */
const EXHAUSTED = ['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'EAI_MEMORY'];
const STEPS = 10;

/**
 * A timer that runs in steps. Node fires timers before it reads sockets, so after a stall of the
 * event loop a plain one would blame the server for an answer that is waiting. A stall costs one step.
 */
export class Countdown {
  #left: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly milliseconds: number,
    private readonly onEnd: () => void,
  ) {
    this.#left = milliseconds;
  }

  resume(): this {
    const step = Math.min(Math.ceil(this.milliseconds / STEPS), this.#left);
    this.#timer = setTimeout(() => {
      this.#left -= step;
      if (this.#left > 0) this.resume();
      else this.onEnd();
    }, step).unref();
    return this;
  }

  pause(): void {
    clearTimeout(this.#timer);
  }
}

/** For a message: with no password, and no character that a terminal or a log would act on. */
export function shownAddress(address: string): string {
  const escaped = (character: string): string =>
    `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return address
    .slice(0, 500)
    .replace(/^(\w+:\/\/)[^/]*@/, '$1')
    .replace(/[^ -~]/g, escaped);
}

function permittedUrl(address: string, base: URL | undefined, rules: DownloadRules): URL {
  if (!URL.canParse(address, base?.href))
    throw new Refusal(base ? 'it redirects to no URL' : 'it is not a URL');
  const url = new URL(address, base);
  const schemes: readonly string[] = rules.schemes ?? SCHEMES;
  const scheme = url.protocol.slice(0, -1);
  if (!schemes.includes(scheme))
    throw new Refusal(`only ${schemes.join(' or ')} is supported, not ${scheme}`);
  rules.guard.checkHost(url);
  return url;
}

function send(
  url: URL,
  rules: DownloadRules,
  { post, validators }: DownloadRequest,
  signal: AbortSignal,
  lookup: LookupFunction,
): Promise<IncomingMessage> {
  const { request } =
    url.protocol === 'https:'
      ? process.getBuiltinModule('node:https')
      : process.getBuiltinModule('node:http');
  const options = {
    method: post ? 'POST' : 'GET',
    headers: {
      // Some content delivery networks and firewalls refuse a request that has none.
      'user-agent': 'certpath',
      ...(post && { 'content-type': post.type, 'content-length': post.body.length }),
      ...(validators?.etag && { 'if-none-match': validators.etag }),
      ...(validators?.lastModified && { 'if-modified-since': validators.lastModified }),
    },
    signal,
    agent: false,
    lookup,
    ca: rules.httpsCa,
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot open a way to replace the trust.
    rejectUnauthorized: true,
  };
  return new Promise((resolve, reject) => {
    request(url, options, resolve)
      .on('error', reject)
      // After a "101 Switching Protocols", Node closes with neither a response nor an error.
      .on('close', () => reject(new Error('the server gave no answer')))
      .end(post?.body);
  });
}

async function bodyOf(response: IncomingMessage, mostBytes: number): Promise<Buffer> {
  const checkSize = (size: number): void => {
    if (size > mostBytes) throw new DownloadFailure('BAD_RESPONSE', `it has more than ${mostBytes} bytes`);
  };
  checkSize(Number(response.headers['content-length']));
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    checkSize(size);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function validatorsIn({
  etag,
  date,
  'last-modified': modified,
}: IncomingHttpHeaders): Validators | undefined {
  // A date in the future would hide every change before it, and one in the present second would
  // hide a second change in that second (RFC 9110, 8.8.2.2).
  const now = Math.min(Date.now(), Date.parse(date ?? '') || Number.POSITIVE_INFINITY);
  const lastModified = Date.parse(modified ?? '') + 1000 <= now ? modified : undefined;
  return etag || lastModified ? { etag, lastModified } : undefined;
}

async function follow(
  address: string,
  rules: DownloadRules,
  request: DownloadRequest,
  stop: AbortController,
): Promise<Download> {
  const { signal } = stop;
  const countdown = new Countdown(rules.milliseconds, () => stop.abort());
  const { guard, queueTimeout } = rules;
  let url: URL | undefined;
  for (let redirects = 0; redirects <= rules.redirects; redirects++) {
    url = permittedUrl(address, url, rules);
    const release = await rules.acquire?.(url, signal, request.isRetry === true);
    let start = performance.now();
    let state: 'running' | 'queued' | 'ended' = 'running';
    let queueTimer: NodeJS.Timeout | undefined;
    const run = (): void => {
      clearTimeout(queueTimer);
      state = 'running';
      start = performance.now();
      countdown.resume();
      request.onStart?.();
    };
    // Node calls it within send(), and only for a name.
    const lookup: LookupFunction = (hostname, options, done) => {
      const started = guard.lookup(hostname, options, done);
      if (queueTimeout === undefined) return;
      state = 'queued';
      const message = `no thread was free to resolve its name for ${queueTimeout} ms, which is limits.queueTimeout`;
      queueTimer = setTimeout(
        () => stop.abort(new DownloadFailure('OVERLOADED', message)),
        queueTimeout,
      ).unref();
      void started.then(() => state === 'queued' && run());
    };
    let response: IncomingMessage | undefined;
    try {
      signal.throwIfAborted();
      const sending = send(url, rules, request, signal, lookup);
      if (state === 'running') run();
      response = await sending;
      const { statusCode = 0, headers } = response;
      if (statusCode === 200)
        return {
          body: await bodyOf(response, rules.bytes),
          validators: validatorsIn(headers),
          latency: performance.now() - start,
        };
      if (statusCode === 304 && request.validators)
        return { body: undefined, validators: request.validators, latency: performance.now() - start };
      if (!(rules.redirectStatuses ?? REDIRECT_STATUSES).includes(statusCode) || !headers.location) {
        throw new DownloadFailure('BAD_RESPONSE', `the server answered ${statusCode}`);
      }
      address = headers.location;
    } finally {
      state = 'ended';
      clearTimeout(queueTimer);
      countdown.pause();
      response?.destroy();
      release?.();
    }
  }
  throw new DownloadFailure('BAD_RESPONSE', `it redirects more than ${rules.redirects} times`);
}

/** Throws a DownloadFailure, or the reason of the request's signal. */
export async function download(
  address: string,
  rules: DownloadRules,
  request: DownloadRequest = {},
): Promise<Download> {
  request.signal?.throwIfAborted();
  const stop = new AbortController();
  try {
    return await abortable(follow(address, rules, request, stop), request.signal, () => stop.abort());
  } catch (cause) {
    request.signal?.throwIfAborted();
    if (cause instanceof DownloadFailure) throw cause;
    if (stop.signal.reason instanceof DownloadFailure) throw stop.signal.reason;
    if (stop.signal.aborted)
      throw new DownloadFailure('TIMEOUT', `it took more than ${rules.milliseconds} ms`);
    const { message, code } = cause as NodeJS.ErrnoException;
    // A TLS error may quote the server's certificate, and ends in a line break.
    const reason = (message || String(code)).replace(/[^ -~]+/g, ' ').trim();
    if (cause instanceof Refusal) throw new DownloadFailure('ADDRESS_REFUSED', reason, { cause });
    // A name with several addresses has an error for each.
    const { errors = [cause] } = cause as { errors?: unknown[] };
    const isOurs = errors.some((error) => EXHAUSTED.includes((error as NodeJS.ErrnoException).code ?? ''));
    throw new DownloadFailure(isOurs ? 'OVERLOADED' : 'UNREACHABLE', reason, { cause });
  }
}
