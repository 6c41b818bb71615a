// The client's certificate as a proxy forwards it, and whether to believe the proxy.
import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { LRUCache } from 'lru-cache';
import { errorWith } from '../../base/errors.js';
import { checkOptionNames, choice, invalidOption, type Optional } from '../../base/options.js';
import type { Binary } from '../../native/declarations.js';
import { AUTHENTICATION_NAMES, type AuthenticationOptions, Authenticator } from '../authenticator.js';
import type { Offer, Presented } from '../presented.js';
import { type PeerResult, type Refusal, refuse, type Soon } from '../refusal.js';
import { presentedOn } from '../tls/connection.js';
import { TrustedAddresses } from './addresses.js';
import { BadHeader } from './encodings.js';
import { FORMATS, type Format, type ProxyFormat } from './formats.js';

export type ProxyCertificate = AuthenticationOptions<Socket> & {
  readonly authorize: NonNullable<AuthenticationOptions<Socket>['authorize']>;
};

/** With both `trusted` and `certificate`, a proxy must meet both. */
export type ProxyOptions = { readonly format: ProxyFormat } & (
  | { readonly trusted: readonly string[] }
  | { readonly certificate: ProxyCertificate }
) &
  Optional<{
    /** Required for nginx, HAProxy and Apache, which have no name of their own for it. */
    header: string;
    /** The header with the intermediates, for `rfc9440`, `haproxy` and `apache`. */
    chainHeader: string;
    /** The proxies' addresses or CIDR ranges, and `'unix'` for a Unix socket. */
    trusted: readonly string[];
    /** Knows a proxy by its own client certificate. */
    certificate: ProxyCertificate;
  }>;

const NAMES = new Set(['format', 'header', 'chainHeader', 'trusted', 'certificate']);
const DECODED_BYTES = 4 * 2 ** 20;
/** MAX_HEADER_PAIRS in Node's _http_common.js is 2,000, and counts names and values apart. */
const USUAL_MOST_HEADERS = 1000;

const NO_HEADER = refuse('NO_CERTIFICATE', 'No certificate was forwarded.');

class Forwarded implements Presented {
  constructor(
    readonly leaf: Binary,
    readonly issuers: Offer,
  ) {}

  offers(known: readonly Offer[]): Iterable<Offer> {
    return this.issuers.length > 0 ? [this.issuers, ...known] : known;
  }
}

function headerName(option: string, value: unknown): string {
  if (typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value)) return value.toLowerCase();
  throw invalidOption(option, 'the name of the header that the proxy sets', value);
}

/** From the raw list, because Node joins repeated headers with commas, which several formats use too. */
function valuesOf(rawHeaders: readonly string[], name: string): string[] {
  const values: string[] = [];
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const other = rawHeaders[index];
    if (other?.length === name.length && other.toLowerCase() === name)
      values.push(rawHeaders[index + 1] ?? '');
  }
  return values;
}

/** Node's HTTP/1 server drops the headers past its limit without a word, and a repeat may be among them. */
function mayBeCutOff(socket: Socket & { readonly server?: Server }, rawHeaders: readonly string[]): boolean {
  const most = socket.server?.maxHeadersCount ?? USUAL_MOST_HEADERS;
  return most > 0 && rawHeaders.length >= 2 * most;
}

const badHeader = (name: string, fault: string): Refusal =>
  refuse('BAD_HEADER', `The header ${name} ${fault}.`);

function decoded(name: string, value: string, read: Format['read']): Binary[] | Refusal {
  try {
    return read(value);
  } catch (error) {
    if (error instanceof BadHeader) return badHeader(name, error.message);
    throw error;
  }
}

export class ForwardedCertificates {
  readonly #format: Format;
  readonly #header: string;
  readonly #chainHeader: string | undefined;
  readonly #addresses: TrustedAddresses | undefined;
  readonly #identity: Authenticator<Socket> | undefined;
  // One connection of a proxy carries many clients, so a verdict is kept with the headers' text instead.
  readonly #decoded = new LRUCache<string, Forwarded>({
    maxSize: DECODED_BYTES,
    sizeCalculation: (_, text) => text.length + 512,
  });

  constructor(options: ProxyOptions) {
    checkOptionNames(options, NAMES, 'proxy');
    const name = choice('proxy.format', options.format, Object.keys(FORMATS) as ProxyFormat[]);
    this.#format = FORMATS[name];
    const {
      trusted,
      certificate,
      header = this.#format.header,
      chainHeader = this.#format.chainHeader,
    } = options;
    this.#header = headerName('proxy.header', header);
    this.#chainHeader = chainHeader === undefined ? undefined : headerName('proxy.chainHeader', chainHeader);
    if (chainHeader !== undefined && !this.#format.readChain)
      throw errorWith(
        'INVALID_OPTION',
        `The format ${name} has no second header. Leave out proxy.chainHeader.`,
      );
    if (this.#chainHeader === this.#header)
      throw errorWith('INVALID_OPTION', 'proxy.header and proxy.chainHeader must be two headers.');
    if (trusted === undefined && certificate === undefined) {
      throw errorWith(
        'INVALID_OPTION',
        "proxy needs `trusted` (the proxies' addresses) or `certificate`. Otherwise anyone could send the header.",
      );
    }
    this.#addresses = trusted === undefined ? undefined : new TrustedAddresses(trusted);
    if (certificate === undefined) return;
    checkOptionNames(certificate, new Set(AUTHENTICATION_NAMES), 'proxy.certificate');
    // With none, each client of the same CA could pose as the proxy, and so as any other client.
    if (certificate.authorize === undefined)
      throw invalidOption('proxy.certificate.authorize', 'a rule that allows only the proxy', undefined);
    this.#identity = new Authenticator(certificate, 'proxy.certificate.');
    this.#identity.listen();
  }

  /** The connection's own certificate is never the answer: it would be a proxy's, listed or not. */
  read(socket: Socket, rawHeaders: readonly string[]): Soon<Presented | Refusal> {
    if (mayBeCutOff(socket, rawHeaders))
      return badHeader(this.#header, "may be among those past the server's maxHeadersCount");
    const leaves = valuesOf(rawHeaders, this.#header);
    const chains = this.#chainHeader === undefined ? [] : valuesOf(rawHeaders, this.#chainHeader);
    if (leaves.length === 0 && chains.length === 0) return NO_HEADER;
    if (this.#addresses && !this.#addresses.has(socket)) {
      const from = socket.remoteAddress ?? 'a connection with no address';
      return refuse(
        'UNTRUSTED_PROXY',
        `The header ${this.#header} came from ${from}, which is not in proxy.trusted.`,
      );
    }
    if (!this.#identity) return this.#parse(leaves, chains);

    const conclude = (proxy: PeerResult): Presented | Refusal => {
      if (proxy.ok) return this.#parse(leaves, chains);
      if (proxy.status >= 500) return proxy;
      return refuse('UNTRUSTED_PROXY', `The proxy's own certificate was refused. ${proxy.message}`, {
        cause: proxy,
      });
    };
    const own = presentedOn(socket);
    const proxy = 'leaf' in own ? this.#identity.check(own, socket) : own;
    return proxy instanceof Promise ? proxy.then(conclude) : conclude(proxy);
  }

  #parse(leaves: readonly string[], chains: readonly string[]): Presented | Refusal {
    const { read, readChain, blank, chainMayRepeat } = this.#format;
    const chainHeader = this.#chainHeader ?? '';
    if (leaves.length > 1)
      return badHeader(this.#header, 'is repeated. The proxy must replace it, and not add to it');
    if (chains.length > 1 && !chainMayRepeat) return badHeader(chainHeader, 'is repeated');
    const isSet = (value: string): boolean => value !== '' && !blank?.test(value);
    const value = leaves.find(isSet);
    const chain = chains.filter(isSet).join(',');
    if (value === undefined)
      return chain === '' ? NO_HEADER : badHeader(chainHeader, `came without ${this.#header}`);

    const text = chain === '' ? value : `${value}\n${chain}`;
    const known = this.#decoded.get(text);
    if (known) return known;
    const first = decoded(this.#header, value, read);
    if (!Array.isArray(first)) return first;
    const rest = chain !== '' && readChain ? decoded(chainHeader, chain, readChain) : [];
    if (!Array.isArray(rest)) return rest;
    const forwarded = new Forwarded(first[0] as Binary, [...first.slice(1), ...rest]);
    this.#decoded.set(text, forwarded);
    return forwarded;
  }
}
