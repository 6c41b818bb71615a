import { typed } from '../base/errors.js';
import { packageFile } from '../base/package.js';
import { asBuffer } from '../native/binary.js';
import { contentOf, type Item, type Reading } from './content.js';
import { elementAt, Tag } from './der.js';
import { containerAt } from './kinds.js';
import { read } from './read.js';

/** Below this size, decoding is quicker than starting a worker. */
const LARGE = 2 ** 20;

export interface ReadJob {
  readonly content: string | Uint8Array;
  readonly reading: Reading;
}
export type ReadReply = { items: Item[] } | { error: { code: unknown; message: string } };

function isOneObject(content: string | Buffer): boolean {
  if (typeof content === 'string' || containerAt(content, 0)) return false;
  const element = elementAt(content, 0);
  return element?.tag === Tag.Sequence && element.end === content.length;
}

/**
 * Like `read`, but large text is decoded, and a passphrase is tried, in a worker. Items that are returned directly may share
 * memory with the input, so copy them before the first `await`.
 */
export function readAsync(input: unknown, given: Reading): Item[] | Promise<Item[]> {
  const [content, reading] = contentOf(input, given);
  if (reading.passphrase === undefined && (content.length < LARGE || isOneObject(content))) {
    return read(content, reading);
  }
  const copy = typeof content === 'string' ? content : new Uint8Array(content);
  const { Worker } = process.getBuiltinModule('node:worker_threads');
  const worker = new Worker(packageFile('dist/input/read-worker.js'), {
    workerData: { content: copy, reading } satisfies ReadJob,
    transferList: typeof copy === 'string' ? [] : [copy.buffer],
    // The application's own flags, such as --import or --input-type, are not meant for this script.
    execArgv: [],
  });
  return new Promise((resolve, reject) => {
    worker.once('error', reject);
    worker.once('message', (reply: ReadReply) => {
      if ('error' in reply) reject(typed(reply.error));
      else resolve(reply.items.map((item) => ({ ...item, der: asBuffer(item.der) })));
    });
  });
}
