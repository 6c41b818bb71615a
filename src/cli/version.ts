import { readFileSync } from 'node:fs';
import { errorWith } from '../base/errors.js';
import { packageFile } from '../base/package.js';
import { libcrypto } from '../native/addon.js';
import { type FlagTable, helpText, parseFlags } from './flag-table.js';
import { type Terminal, writeJson, writeLine } from './terminal.js';

const FLAGS: FlagTable<{ json: boolean }> = {
  Output: [{ name: 'json', help: 'print JSON', apply: (state) => (state.json = true) }],
};

export function run(args: readonly string[], { stdout, stderr }: Terminal): number {
  const state = { json: false };
  const rest = parseFlags(FLAGS, args, state);
  if (rest === 'help') {
    stderr.write(helpText('certpath version [flags]', FLAGS));
    return 0;
  }
  if (rest.length > 0) throw errorWith('INVALID_ARGUMENT', 'The version command takes no arguments.');

  const manifest = readFileSync(packageFile('package.json'), 'utf8');
  const { version } = JSON.parse(manifest) as { version: string };
  const { node } = process.versions;
  if (state.json) {
    writeJson(stdout, { certpath: version, libcrypto, node });
  } else {
    writeLine(stdout, `certpath ${version}`);
    writeLine(stdout, `OpenSSL ${libcrypto.version} (${libcrypto.source}: ${libcrypto.path})`);
    writeLine(stdout, `Node ${node}`);
    const { shortcuts, shortcutsNote } = libcrypto;
    writeLine(stdout, `Shortcuts: ${shortcuts}${shortcutsNote ? `. ${shortcutsNote}.` : ''}`);
  }
  return 0;
}
