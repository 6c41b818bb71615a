import { errorWith } from '../../../base/errors.js';
import { readWhole } from '../../read-whole.js';
import { type Request, readBatch } from '../batch.js';
import { addDeliveryFlags, type DeliveryFlags, deliver } from '../delivery/deliver.js';
import { wantedFor } from '../delivery/destinations.js';
import { FAMILY_FLAG, familyWith } from '../family.js';
import { addFieldFlags, type Fields } from '../field-flags.js';
import type { Define } from '../output.js';
import { single } from '../values.js';

interface Flags extends DeliveryFlags {
  readonly family?: string;
  readonly batch?: string;
}

const EXAMPLES = `
Each field of the template is a flag; "certpath ca templates DIR" lists them. No file is ever
overwritten. A batch is of one family, and is issued whole or not at all.

Examples:
  certpath ca issue ./ca SSLServer --dns example.com --dns www.example.com --out web
  certpath ca issue ./ca OpenVPNClient --email alice@example.com --p12
  echo '[{"template": "SSLClient", "role": "backup"}]' | certpath ca issue ./ca --batch - --out clients`;

function requestsOf(template: string | undefined, fields: Fields, { batch }: Flags): Request[] {
  if (batch === undefined) return [{ template, ...fields }];
  const [field] = Object.keys(fields);
  if (field !== undefined) {
    throw errorWith('INVALID_OPTION', `--${field} does not go with --batch, whose requests have the fields.`);
  }
  const requests =
    batch === '-' ? readBatch(readWhole(0), 'Standard input') : readBatch(readWhole(batch), batch);
  return requests.map((request) => ({ template, ...request }));
}

export const define: Define = (command, output, args) => {
  command
    .argument('[template]', 'such as SSLServer; in a batch, for the requests that name none')
    .option('--batch <file>', 'a JSON list of requests, or "-" for standard input', single)
    .option(...FAMILY_FLAG);
  const fields = addFieldFlags(addDeliveryFlags(command, { keys: true }), args);
  command.addHelpText('after', EXAMPLES).action((dir: string, template: string | undefined, flags: Flags) => {
    const requests = requestsOf(template, fields, flags);
    return deliver(dir, flags, output, (authority) => {
      const family = flags.family ?? familyWith(authority, requests[0]?.template);
      return {
        batch: flags.batch !== undefined,
        wanted: requests.map((request) => wantedFor(request, (request.csr ?? undefined) === undefined)),
        issue: (options) => authority.certify(family, requests as { template: string }[], options),
      };
    });
  });
};
