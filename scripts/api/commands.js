// The commands with their arguments and flags, read from their own help.
import { dispatch } from '../../dist/cli/dispatch.js';

/** @param {string[]} words */
async function help(words) {
  let text = '';
  const stream = { write: (data) => (text += data) };
  const status = await dispatch([...words, '--help'], { stdout: stream, stderr: stream });
  if (status !== 0) throw new Error(`certpath ${words.join(' ')} --help failed: ${text}`);
  return text;
}

/** @param {string[]} words */
async function describe(words) {
  const text = await help(words);
  const [, usage] = /^Usage: (.*)$/m.exec(text);
  if (usage.includes('COMMAND')) {
    const sections = [];
    for (const [, name] of text.matchAll(/^ {2}([a-z]+(?: [a-z]+)?) {2}/gm)) {
      sections.push(await describe([...words, ...name.split(' ')]));
    }
    return sections.join('\n\n');
  }
  const flags = [...text.matchAll(/^ {2}(-\S+(?: \S+)*?)(?: {2}|$)/gm)].map(([, flag]) => `  ${flag}`);
  return [usage, ...flags.sort()].join('\n');
}

export const commandsReport = () => describe([]);
