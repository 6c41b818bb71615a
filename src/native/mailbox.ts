import { errorWith, typed } from '../base/errors.js';
import { addon } from './addon.js';
import type { MailboxHandle } from './declarations.js';

interface Recipient {
  readonly ticket: number;
  resolve(reply: never): void;
  reject(error: unknown): void;
  readonly onEnd: (() => void) | undefined;
}

// Not a Map, whose outgrown tables would keep every call's data alive until the next full garbage
// collection. Places are used again, but a ticket also has a count, so no reply can go to a later call.
const recipients: (Recipient | undefined)[] = [];
const freePlaces: number[] = [];
const PLACES = 2 ** 28;
const COUNTS = 2 ** 24;
let count = 0;
let mailbox: MailboxHandle | undefined;

function threadCount(): number {
  const setting = process.env.CERTPATH_THREADS;
  if (!setting) return process.getBuiltinModule('node:os').availableParallelism();
  if (/^[1-9]\d{0,2}$/.test(setting)) return Number(setting);
  throw errorWith(
    'INVALID_OPTION',
    `CERTPATH_THREADS is ${JSON.stringify(setting)}. It must be from 1 to 999.`,
  );
}

// Not `instanceof Error`, which is false when a test runner has put this module in another realm.
function isError(reply: unknown): boolean {
  return (
    typeof reply === 'object' &&
    !Array.isArray(reply) &&
    Object.prototype.toString.call(reply) === '[object Error]'
  );
}

function release(ticket: number): Recipient | undefined {
  const place = ticket % PLACES;
  const recipient = recipients[place];
  if (recipient?.ticket !== ticket) return undefined;
  recipients[place] = undefined;
  freePlaces.push(place);
  recipient.onEnd?.();
  return recipient;
}

function deliver(...letters: unknown[]): void {
  for (let index = 0; index < letters.length; index += 2) {
    const ticket = letters[index] as number;
    const reply = letters[index + 1];
    const recipient = release(ticket);
    if (isError(reply)) recipient?.reject(typed(reply));
    else recipient?.resolve(reply as never);
  }
}

/** Calls `start`, which hands work to a native thread, and gives that work's reply. `onEnd` is a cheaper `finally`. */
export function replyTo<Reply>(
  start: (mailbox: MailboxHandle, ticket: number) => void,
  onEnd?: () => void,
): Promise<Reply> {
  return new Promise((resolve, reject) => {
    // `start` can run JavaScript that comes here too, so the ticket is taken first.
    const place = freePlaces.pop() ?? recipients.length;
    count = (count + 1) % COUNTS;
    const ticket = count * PLACES + place;
    recipients[place] = { ticket, resolve, reject, onEnd };
    try {
      mailbox ??= addon.openMailbox(deliver, threadCount());
      start(mailbox, ticket);
    } catch (error) {
      release(ticket);
      throw error;
    }
  });
}
