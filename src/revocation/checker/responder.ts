import { Countdown } from '../network/download.js';
import { type Answer, type Failed, failed } from './answers.js';
import { type CheckerSettings, patienceOf } from './settings.js';

export type Method = 'GET' | 'POST';

/** How many certificates' requests must go unanswered. One client cannot make a responder count as down. */
const QUORUM = 3;

const DOWN: Failed = failed('TIMEOUT', 'the responder is down: its latest requests all went unanswered');

/**
 * What is known of one issuer's OCSP responder at one URL: a circuit breaker that never stops asking.
 * While the responder is down each check still sends its own request, but waits only briefly. So
 * requests that are made to hang cannot switch off the checks that the responder does answer.
 * That wait runs only while a request is with the responder, so our own queues never end it.
 */
export class Responder {
  /** The method that last brought an answer. */
  method: Method | undefined;
  /** Requests that chose their method before any had worked. Each is told of the first that does. */
  readonly guesses = new Set<(working: Method) => void>();
  /** The certificates whose requests have gone unanswered since the last answer. */
  readonly #unanswered = new Set<string>();
  /** Each limits one check's further wait, unless it has a limit already. */
  readonly #waiting = new Set<(milliseconds: number) => void>();
  #downUntil = 0;
  #answeredAt = Number.NEGATIVE_INFINITY;
  #latency = 0;
  /** The one request that no check waits for any more, and that runs on to notice a slow recovery. */
  #probe: Promise<Answer> | undefined;

  constructor(
    private readonly settings: CheckerSettings,
    private readonly onRecovery: () => void,
  ) {}

  /** Only an answer that the CA has signed counts. */
  noteAnswer(method: Method, latency: number): void {
    this.method = method;
    for (const tell of this.guesses) tell(method);
    this.guesses.clear();
    if (this.#unanswered.size >= QUORUM) this.onRecovery();
    this.#unanswered.clear();
    this.#downUntil = 0;
    this.#answeredAt = performance.now();
    this.#latency = latency;
  }

  noteSilence(serialNumber: string): void {
    const { rules, retryInterval } = this.settings;
    // It has answered others while this request was under way.
    if (performance.now() - this.#answeredAt < rules.ocsp.milliseconds) return;
    if (this.#unanswered.size < QUORUM) this.#unanswered.add(serialNumber);
    if (this.#unanswered.size < QUORUM) return;
    this.#downUntil = Date.now() + retryInterval + rules.ocsp.milliseconds;
    // Those in the queue give it one more round, so that a hiccup does not fail a whole burst.
    for (const hurry of this.#waiting) hurry(rules.ocsp.milliseconds);
  }

  readonly noteSent = (): void => {
    if (this.#isDown) for (const hurry of this.#waiting) hurry(this.#patience);
  };

  /** Settles as `asking` does, unless the responder is down, or goes down, and stays so. */
  waitFor(asking: Promise<Answer>, cancel: () => void): Promise<Answer> {
    return new Promise((resolve, reject) => {
      let countdown: Countdown | undefined;
      const giveUp = (): void => {
        countdown = undefined;
        if (!this.#isDown) return;
        this.#waiting.delete(hurry);
        resolve(DOWN);
        if (this.#probe) cancel();
        else this.#probe = asking;
        this.noteSent();
      };
      const hurry = (milliseconds: number): void => {
        countdown ??= new Countdown(milliseconds, giveUp).resume();
      };
      this.#waiting.add(hurry);
      if (this.#isDown && this.#probe) hurry(this.#patience);
      void asking.then(resolve, reject).then(() => {
        countdown?.pause();
        this.#waiting.delete(hurry);
        if (this.#probe === asking) this.#probe = undefined;
      });
    });
  }

  get #patience(): number {
    return patienceOf(this.settings) + 2 * this.#latency;
  }

  get #isDown(): boolean {
    return Date.now() < this.#downUntil;
  }
}
