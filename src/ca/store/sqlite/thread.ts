import { Worker } from 'node:worker_threads';
import { errorWith, typed } from '../../../base/errors.js';
import { packageFile } from '../../../base/package.js';
import type { Answer, Order } from './worker.js';

/** Runs jobs in order in a worker, which starts with the first and keeps the process alive only while it has one. */
export class Thread {
  readonly #file: string;
  readonly #waiting: { resolve(value: unknown): void; reject(error: unknown): void }[] = [];
  #worker: Worker | undefined;
  #closing = false;

  constructor(file: string) {
    this.#file = file;
  }

  /** `job` is an operation's name, `migrate` or `copy`. */
  run(job: string, ...args: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#closing) throw errorWith('INVALID_STATE', 'The store is closed.');
      this.#worker ??= this.#start();
      this.#worker.postMessage({ job, args } satisfies Order);
      this.#worker.ref();
      this.#waiting.push({ resolve, reject });
    });
  }

  async close(): Promise<void> {
    this.#closing = true;
    const worker = this.#worker;
    if (!worker) return;
    worker.ref();
    worker.postMessage('close' satisfies Order);
    await new Promise((resolve) => worker.once('exit', resolve));
  }

  #start(): Worker {
    // The application's own flags, such as --import or --input-type, are not meant for this script.
    const worker = new Worker(packageFile('dist/ca/store/sqlite/worker.js'), {
      workerData: this.#file,
      execArgv: [],
    });
    let cause: unknown;
    worker.on('message', (answer: Answer) => {
      const caller = this.#waiting.shift();
      if (this.#waiting.length === 0 && !this.#closing) worker.unref();
      if ('error' in answer) caller?.reject(typed(answer.error));
      else caller?.resolve(answer.value);
    });
    worker.on('error', (error) => {
      cause = error;
    });
    worker.on('exit', () => {
      this.#worker = undefined;
      for (const { reject } of this.#waiting.splice(0)) {
        const message = `The thread that writes ${this.#file} has ended. The change was made whole or not at all.`;
        reject(errorWith('STORE_UNAVAILABLE', message, { cause }));
      }
    });
    return worker;
  }
}
