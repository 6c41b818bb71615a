import { errorWith } from '../../../base/errors.js';
import { moveToPostgres } from '../../../ca/folder/move.js';
import { readPath } from '../../../ca/values/arguments.js';
import { counted } from '../../../explain/words.js';
import { DATABASE_VARIABLE, databaseOf, type OpeningFlags } from '../opening.js';
import type { Define } from '../output.js';

const EXAMPLES = `
The database must hold no CA. Afterwards ca.db is shut for good, and every command needs the URL.
If the move is cut short, run it again.

Example:
  certpath ca move ./ca --database postgres://certpath@db.example.com/ca`;

export const define: Define = (command, output) => {
  command.addHelpText('after', EXAMPLES).action(async (dir: string, flags: OpeningFlags) => {
    const url = databaseOf(flags);
    if (url === undefined) {
      throw errorWith(
        'INVALID_OPTION',
        `Say where to move the CA, with --database URL or ${DATABASE_VARIABLE}.`,
      );
    }
    const result = await moveToPostgres(readPath('dir', dir), url);
    const { database, copied } = result;
    output.result(result, [
      copied
        ? `Moved ${counted(copied.certificates ?? 0, 'certificate')}, ${counted(copied.grants ?? 0, 'grant')} and the audit log to ${database}, and checked the copy.`
        : `The move to ${database} is complete.`,
      `From now on, give every command --database or ${DATABASE_VARIABLE}. Restart a running service with it.`,
      `The keys stay in ${dir}. Each replica needs a copy of that folder.`,
    ]);
  });
};
