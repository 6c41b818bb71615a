import { isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import { ipBytes, normalIp } from '../../templates/names/ip.js';
import { HttpError } from '../http/problem.js';

const WINDOW = 60_000;

/** One host commonly has a whole /64. */
function senderOf(address = ''): string {
  const plain = address.replace(/^::ffff:(?=\d+\.)|%.*$/gi, '');
  return isIP(plain) === 6 ? Buffer.from(ipBytes(normalIp(plain))).toString('hex', 0, 8) : plain;
}

/** Counts the wrong tokens from each address, in this process. */
export class Failures {
  readonly #most: number;
  readonly #counts = new LRUCache<string, { count: number; readonly until: number }>({ max: 100_000 });
  /** Tokens that have worked here. One bad client must not lock out the others behind its proxy. */
  readonly #proven = new LRUCache<string, true>({ max: 10_000 });

  constructor(most: number) {
    this.#most = most;
  }

  /** `lookUp` gives undefined for a wrong token, and is not called once the limit is reached. */
  async attempt<T>(
    address: string | undefined,
    hash: string,
    lookUp: () => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const sender = senderOf(address);
    if (!this.#proven.has(hash)) this.#refuseIfSpent(sender);
    const found = await lookUp();
    if (found !== undefined) {
      this.#proven.set(hash, true);
      return found;
    }
    this.#proven.delete(hash);
    // Guesses that were sent together all passed the first check.
    this.#refuseIfSpent(sender);
    const known = this.#counts.get(sender);
    if (known && known.until > Date.now()) known.count++;
    else this.#counts.set(sender, { count: 1, until: Date.now() + WINDOW });
    return undefined;
  }

  #refuseIfSpent(sender: string): void {
    const { count = 0, until = 0 } = this.#counts.get(sender) ?? {};
    const seconds = Math.ceil((until - Date.now()) / 1000);
    if (count < this.#most || seconds <= 0) return;
    throw new HttpError(
      429,
      'TOO_MANY_FAILURES',
      `This address has sent ${this.#most} wrong tokens within a minute. Try again in ${seconds} seconds.`,
      { headers: { 'retry-after': String(seconds) } },
    );
  }
}
