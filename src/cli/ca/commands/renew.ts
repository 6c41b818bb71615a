import { Option } from 'commander';
import { readWhole } from '../../read-whole.js';
import { addDeliveryFlags, type DeliveryFlags, deliver } from '../delivery/deliver.js';
import { wantedFor } from '../delivery/destinations.js';
import type { Define } from '../output.js';
import { recordWith } from '../records.js';

const EXAMPLES = `
The new certificate has a new key, unless you give a CSR. If its template has a collision rule, the
old one is revoked at once. The old files are never overwritten, so give the new ones another name.

Example:
  certpath ca renew ./ca 5F3A9C0D... --out web-next`;

export const define: Define = (command, output) => {
  const csrFlag = new Option('--csr <file>', 'certify the key in this CSR, or "-" for standard input');
  command.argument('<serial>', 'in hexadecimal').addOption(csrFlag.conflicts(['p12', 'p12PassphraseFile']));
  addDeliveryFlags(command, { keys: true })
    .addHelpText('after', EXAMPLES)
    .action((dir: string, serial: string, flags: DeliveryFlags & { csr?: string }) => {
      const csr = flags.csr === undefined ? undefined : readWhole(flags.csr === '-' ? 0 : flags.csr);
      return deliver(dir, flags, output, async (authority) => ({
        wanted: [wantedFor((await recordWith(authority, serial)).fields, csr === undefined)],
        issue: async ({ actor, signal }) => [await authority.renew(serial, { actor, signal, csr })],
      }));
    });
};
