import { readWhole } from '../../read-whole.js';
import { addDeliveryFlags, type DeliveryFlags, deliver } from '../delivery/deliver.js';
import { wantedFor } from '../delivery/destinations.js';
import { FAMILY_FLAG, familyWith } from '../family.js';
import { addFieldFlags } from '../field-flags.js';
import type { Define } from '../output.js';

const EXAMPLES = `
Only the CSR's key is used. The names come from the template's fields, each of which is a flag;
"certpath ca templates DIR" lists them.

Example:
  certpath ca sign ./ca SSLServer web.csr --dns www.example.com --out web`;

export const define: Define = (command, output, args) => {
  command
    .argument('<template>', 'such as SSLServer')
    .argument('<csr>', 'its file, or "-" for standard input')
    .option(...FAMILY_FLAG);
  const fields = addFieldFlags(addDeliveryFlags(command, { keys: false }), args);
  command
    .addHelpText('after', EXAMPLES)
    .action((dir: string, template: string, file: string, flags: DeliveryFlags & { family?: string }) => {
      const request = { template, ...fields, csr: readWhole(file === '-' ? 0 : file) };
      return deliver(dir, flags, output, (authority) => {
        const family = flags.family ?? familyWith(authority, template);
        return {
          wanted: [wantedFor(request, false)],
          issue: (options) => authority.certify(family, [request], options),
        };
      });
    });
};
