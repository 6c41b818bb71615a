import type { AuditEntry } from '../../../ca/types.js';
import { withAuthority } from '../opening.js';
import type { Define } from '../output.js';
import { addPagingFlags, collect, moreLines, type PagingFlags } from '../paging.js';
import { moment } from '../records.js';
import { single } from '../values.js';

function rowOf({ time, actor, action, serialNumber = '-', details }: AuditEntry): string[] {
  const words = Object.entries(details).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  return [moment(time), actor, action, serialNumber, words.join(' ')];
}

export const define: Define = (command, output) => {
  command
    .option('--serial <hex>', 'only the entries about this certificate', single)
    .option('--oldest-first', 'start at the beginning of the log');
  addPagingFlags(command)
    .addHelpText('after', '\nExample:\n  certpath ca audit ./ca --limit 20')
    .action((dir: string, flags: PagingFlags & { serial?: string; oldestFirst?: boolean }) =>
      withAuthority(dir, command.opts(), async (authority) => {
        const filter = { serialNumber: flags.serial, newestFirst: !flags.oldestFirst };
        const page = await collect(flags, (paging) => authority.audit({ ...filter, ...paging }));
        const heading = ['TIME', 'ACTOR', 'ACTION', 'SERIAL', 'DETAILS'];
        output.result(page, [heading, ...page.items.map(rowOf), ...moreLines(page)]);
      }),
    );
};
