// This machine: its target's name, and the commands that it has.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const isMusl = process.platform === 'linux' && !process.report.getReport().header.glibcVersionRuntime;

export const hostName = `${process.platform}-${process.arch}${isMusl ? '-musl' : ''}`;

/**
 * @param {string[]} commands
 * @returns {string[]} those that are not on the PATH
 */
export function absent(...commands) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const endings = process.platform === 'win32' ? ['.exe', '.cmd'] : [''];
  const isFound = (command) =>
    existsSync(command) ||
    folders.some((folder) => endings.some((ending) => existsSync(join(folder, command + ending))));
  return commands.filter((command) => !isFound(command));
}
