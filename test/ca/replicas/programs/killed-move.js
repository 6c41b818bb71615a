// Moves a CA, and dies just before the nth statement that has the given words.
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { moveToPostgres } from '../../../../dist/ca/folder/move.js';

const [dir, url, words, fatal] = process.argv.slice(2);
let count = 0;
for (const [prototype, method] of [
  [pg.Client.prototype, 'query'],
  [Sqlite.prototype, 'exec'],
]) {
  const original = prototype[method];
  prototype[method] = function (statement) {
    if ((statement.text ?? statement).includes(words) && ++count === Number(fatal))
      process.kill(process.pid, 'SIGKILL');
    return original.call(this, statement);
  };
}
await moveToPostgres(dir, url);
