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

/**
 * The words before the compiler in CXX, such as `ccache`, which suit a cross compiler too.
 * @returns {string[]}
 */
export function launcher() {
  const words = (process.env.CXX ?? '').trim().split(/\s+/);
  const firstOption = words.findIndex((word) => word.startsWith('-'));
  return (firstOption < 0 ? words : words.slice(0, firstOption)).slice(0, -1);
}
