// Where a download may go. Loopback and private ranges are allowed, because internal CAs live there.
import type { BlockList, LookupFunction } from 'node:net';
import { invalidOption, listOption } from '../../base/options.js';

const net = process.getBuiltinModule('node:net');

type Range = readonly [address: string, prefix: number];

const REFUSED_V4: readonly Range[] = [
  ['0.0.0.0', 8],
  // Link-local, with most clouds' metadata service.
  ['169.254.0.0', 16],
  // Alibaba Cloud's, Azure's and Oracle's own.
  ['100.100.100.200', 32],
  ['168.63.129.16', 32],
  ['192.0.0.192', 32],
  // Multicast, reserved and broadcast.
  ['224.0.0.0', 3],
];

const REFUSED_V6: readonly Range[] = [
  ['fe80::', 10],
  ['ff00::', 8],
  // The metadata services of AWS and Google Cloud.
  ['fd00:ec2::', 32],
  ['fd20:ce::254', 128],
];

/** Mapped, compatible and NAT64 spellings of an IPv4 address. */
const V4_IN_V6 = ['::ffff:', '::', '64:ff9b::'];

let refused: BlockList | undefined;

function refusedRanges(): BlockList {
  const list = new net.BlockList();
  for (const [address, prefix] of REFUSED_V4) {
    list.addSubnet(address, prefix, 'ipv4');
    for (const start of V4_IN_V6) list.addSubnet(start + address, 96 + prefix, 'ipv6');
  }
  for (const [address, prefix] of REFUSED_V6) list.addSubnet(address, prefix, 'ipv6');
  return list;
}

export function isRefusedAddress(text: string): boolean {
  const [address = ''] = text.split('%');
  const family = net.isIP(address);
  if (family === 0) return true;
  // It lies inside the compatible spelling of 0.0.0.0/8.
  if (address === '::1') return false;
  refused ??= refusedRanges();
  return refused.check(address, family === 4 ? 'ipv4' : 'ipv6');
}

export class Refusal extends Error {}

const bare = (hostname: string): string => hostname.replace(/^\[|\]$|\.$/g, '');

interface HostPattern {
  readonly host: string;
  readonly subdomains: boolean;
  readonly port: number | undefined;
}

function hostPattern(value: unknown): HostPattern {
  const text = typeof value === 'string' ? value : '';
  const [, star, host, port] =
    /^(\*\.)?([^\s/\\:@?#*[\]]+|\[[\d.:a-f]+\])(?::(\d{1,5}))?$/i.exec(
      net.isIPv6(text) ? `[${text}]` : text,
    ) ?? [];
  if (host === undefined || !URL.canParse(`http://${host}:${port ?? ''}`)) {
    throw invalidOption(
      'Each item of allowedHosts',
      'a host such as "ca.test", "*.ca.test" or "ca.test:8080"',
      value,
    );
  }
  return {
    host: bare(new URL(`http://${host}`).hostname),
    subdomains: star !== undefined,
    port: port === undefined ? undefined : Number(port),
  };
}

const systemLookup: LookupFunction = (hostname, options, done) =>
  process.getBuiltinModule('node:dns').lookup(hostname, options, done);

type Resolved = Parameters<LookupFunction>[2];

interface Resolution {
  readonly waiting: Resolved[];
  /** Settles once the look-up has a thread. */
  readonly started: Promise<void>;
}

export class AddressGuard {
  readonly #allowed: readonly HostPattern[] | undefined;
  readonly #resolve: LookupFunction;
  readonly #resolving = new Map<string, Resolution>();

  constructor(allowedHosts?: unknown, resolve = systemLookup) {
    this.#allowed = listOption('allowedHosts', allowedHosts, hostPattern);
    this.#resolve = resolve;
  }

  /** Throws a Refusal. A name is checked again once it is resolved, by `lookup`. */
  checkHost(url: URL): void {
    const host = bare(url.hostname);
    const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
    const matches = (pattern: HostPattern): boolean =>
      (pattern.port ?? port) === port &&
      (pattern.subdomains ? host.endsWith(`.${pattern.host}`) : host === pattern.host);
    if (this.#allowed && !this.#allowed.some(matches))
      throw new Refusal(`${url.host} is not among allowedHosts`);
    if (net.isIP(host) !== 0) this.#checkAddress(host);
  }

  /** The socket connects to the very addresses that were checked, so a second DNS answer changes nothing. */
  lookup(...[hostname, options, done]: Parameters<LookupFunction>): Resolution['started'] {
    return this.#resolveOnce(hostname, options, (error, found, family) => {
      if (error) return done(error, []);
      try {
        for (const one of [found].flat()) this.#checkAddress(typeof one === 'string' ? one : one.address);
      } catch (refusal) {
        return done(refusal as Refusal, []);
      }
      return done(null, found, family);
    });
  }

  /** libuv resolves two names at a time by default, so a burst would spend its time-outs in that queue. */
  #resolveOnce(...[hostname, options, done]: Parameters<LookupFunction>): Resolution['started'] {
    const key = JSON.stringify([hostname, options]);
    const known = this.#resolving.get(key);
    if (known) {
      known.waiting.push(done);
      return known.started;
    }
    const waiting = [done];
    // libuv does not say when work begins. Its queue is first in, first out, so a trivial look-up just ahead does.
    const started = new Promise<void>((resolve) => systemLookup('localhost', {}, () => resolve()));
    this.#resolving.set(key, { waiting, started });
    try {
      this.#resolve(hostname, options, (...outcome) => {
        this.#resolving.delete(key);
        for (const one of waiting) one(...outcome);
      });
    } catch (error) {
      this.#resolving.delete(key);
      throw error;
    }
    return started;
  }

  #checkAddress(address: string): void {
    if (!isRefusedAddress(address)) return;
    if (this.#allowed?.some(({ host, subdomains }) => !subdomains && host === address)) return;
    throw new Refusal(`${address} is a link-local, cloud-metadata or reserved address`);
  }
}
