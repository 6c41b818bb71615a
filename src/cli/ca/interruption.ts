import { errorWith } from '../../base/errors.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Turns the signals that would end the process into an abort, which `work` heeds only until its
 * certificates are stored. After that, stopping would lose their keys.
 */
export async function withoutDying(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  const abort = (): void => controller.abort(errorWith('INTERRUPTED', 'Interrupted. Nothing was issued.'));
  for (const name of SIGNALS) process.on(name, abort);
  try {
    await work(controller.signal);
  } finally {
    for (const name of SIGNALS) process.off(name, abort);
  }
}
