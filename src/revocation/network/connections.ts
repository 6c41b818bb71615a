import { abortable } from '../../base/abort.js';
import { DownloadFailure } from './download.js';

interface Host {
  open: number;
  readonly waiting: Set<() => void>;
  /** Those of `waiting` that go first. */
  readonly retries: Set<() => void>;
}

/**
 * Bounds open connections. A free slot goes to the host that has the fewest, and a quarter of all
 * slots is reserved for hosts that have none, so that silent hosts cannot starve a healthy one.
 */
export class Connections {
  readonly #hosts = new Map<string, Host>();
  #open = 0;

  constructor(
    private readonly total: number,
    private readonly perHost: number,
    private readonly queueTimeout: number,
  ) {}

  readonly acquire = async ({ origin }: URL, signal: AbortSignal, isRetry: boolean): Promise<() => void> => {
    const host = this.#hosts.get(origin) ?? { open: 0, waiting: new Set(), retries: new Set() };
    this.#hosts.set(origin, host);
    const leave = (hasSlot: boolean): void => {
      if (hasSlot) this.#count(host, -1);
      if (host.open === 0 && host.waiting.size === 0) this.#hosts.delete(origin);
      if (hasSlot) this.#dispatch();
    };
    if (this.#hasRoom(host)) {
      this.#count(host, 1);
      return () => leave(true);
    }
    let wake = (): void => {};
    let timer: NodeJS.Timeout | undefined;
    const turn = new Promise<void>((resolve, reject) => {
      wake = resolve;
      timer = setTimeout(() => {
        const message = `no connection was free for ${this.queueTimeout} ms, which is limits.queueTimeout`;
        reject(new DownloadFailure('OVERLOADED', message));
      }, this.queueTimeout).unref();
    });
    host.waiting.add(wake);
    if (isRetry) host.retries.add(wake);
    try {
      await abortable(turn, signal);
      return () => leave(true);
    } catch (reason) {
      // The slot may have come in the same moment as the abort.
      host.retries.delete(wake);
      leave(!host.waiting.delete(wake));
      throw reason;
    } finally {
      clearTimeout(timer);
    }
  };

  #hasRoom({ open }: Host): boolean {
    const reserved = open === 0 ? 0 : Math.floor(this.total / 4);
    return open < this.perHost && this.#open < this.total - reserved;
  }

  #count(host: Host, change: number): void {
    host.open += change;
    this.#open += change;
  }

  #dispatch(): void {
    let next: [string, Host] | undefined;
    for (const entry of this.#hosts) {
      const [, host] = entry;
      if (host.waiting.size > 0 && this.#hasRoom(host) && (!next || host.open < next[1].open)) next = entry;
    }
    if (!next) return;
    const [origin, host] = next;
    // It goes to the end, so that equals take turns.
    this.#hosts.delete(origin);
    this.#hosts.set(origin, host);
    const [wake = () => {}] = host.retries.size > 0 ? host.retries : host.waiting;
    host.retries.delete(wake);
    host.waiting.delete(wake);
    this.#count(host, 1);
    wake();
  }
}
