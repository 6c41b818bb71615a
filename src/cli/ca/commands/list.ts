import { Option } from 'commander';
import { choice } from '../../../base/options.js';
import { CERTIFICATE_STATUSES } from '../../../ca/status/records.js';
import type { SearchOptions } from '../../../ca/types.js';
import { withAuthority } from '../opening.js';
import type { Define } from '../output.js';
import { addPagingFlags, collect, moreLines, type PagingFlags } from '../paging.js';
import { recordJson, recordTable } from '../records.js';
import { single, time } from '../values.js';

const EXAMPLES = `
The latest expiry comes first. A time is like 2030-01-31, or like 30d or 12h from now.

Examples:
  certpath ca list ./ca --name www.example.com
  certpath ca list ./ca --status valid --expires-before 30d --json`;

export const define: Define = (command, output) => {
  command
    .option('--name <name>', 'one whole name of any kind, in any letter case', single)
    .option('--family <name>', 'such as ssl', single)
    .option('--template <name>', 'such as SSLServer', single)
    .addOption(new Option('--status <status>', 'only those').choices(CERTIFICATE_STATUSES))
    .option('--expires-before <time>', 'only those that expire before then', time)
    .option('--expires-after <time>', 'only those that expire after then', time);
  addPagingFlags(command)
    .addHelpText('after', EXAMPLES)
    .action((dir: string, flags: SearchOptions & PagingFlags) =>
      withAuthority(dir, command.opts(), async (authority) => {
        const { name, family, template, status, expiresBefore, expiresAfter } = flags;
        const filter = { name, family, template, status, expiresBefore, expiresAfter };
        const page = await collect(flags, (paging) => authority.search({ ...filter, ...paging }));
        if (page.items.length === 0) {
          // Only now, because a family that is defined in a program's code is unknown here.
          const known = [...authority.families.values()];
          const templates = known.flatMap((one) => one.templates.map((member) => member.name));
          try {
            if (family !== undefined) choice('family', family, [...authority.families.keys()]);
            if (template !== undefined) choice('template', template, templates);
          } catch (error) {
            output.warn([(error as Error).message]);
          }
        }
        const lines = page.items.length > 0 ? recordTable(page.items) : ['No certificate matches.'];
        output.result({ items: output.json ? page.items.map(recordJson) : [], next: page.next }, [
          ...lines,
          ...moreLines(page),
        ]);
      }),
    );
};
