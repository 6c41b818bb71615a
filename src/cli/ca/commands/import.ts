import { InvalidArgumentError } from 'commander';
import { importDatabase } from '../../../ca/import/import-database.js';
import type { ImportOptions } from '../../../ca/types.js';
import { counted, listed } from '../../../explain/words.js';
import { actorFlag, withAuthority } from '../opening.js';
import type { Define } from '../output.js';

const EXAMPLES = `
The old CA's certificate and key must be here first. All is imported or nothing, the old files are
only read, and importing again adds only what is new.

Example:
  certpath ca init ./ca --issuer-cert pki/ca.crt --issuer-key pki/private/ca.key
  certpath ca import ./ca pki --family vpn`;

function crlNumber(text: string): bigint {
  if (/^(\d{1,48}|0x[\dA-F]{1,40})$/i.test(text)) return BigInt(text);
  throw new InvalidArgumentError('It must be a decimal number, or hexadecimal after 0x.');
}

export const define: Define = (command, output) => {
  command
    .argument('<database>', 'the folder that has index.txt, or the index file itself')
    .option('--family <name>', 'let "revoke" of this family find them by name')
    .option('--issuer <id>', 'the issuing CA that they belong to (default: the one in ca.crt or cacert.pem)')
    .option(
      '--crl-number <number>',
      'number new CRLs above this, as well as above the crlnumber file',
      crlNumber,
    )
    .addOption(actorFlag())
    .addHelpText('after', EXAMPLES)
    .action((dir: string, path: string, { family, issuer, crlNumber, actor }: ImportOptions) =>
      withAuthority(dir, command.opts(), async (authority) => {
        const result = await importDatabase(authority, path, { family, issuer, crlNumber, actor });
        const lines = result.withoutCertificate;
        const place = `${lines.length === 1 ? 'line' : 'lines'} ${listed(lines.map(String))}`;
        output.result({ ...result, crlNumber: result.crlNumber?.toString() }, [
          `Read ${counted(result.rows, 'row')} from ${result.index}, for issuing CA ${result.issuer}`,
          ['  New certificates', String(result.imported)],
          ['  New revocations', String(result.revoked)],
          ['  Here already', String(result.unchanged)],
          [
            '  CRL numbers',
            result.crlNumber === undefined ? 'none found' : `go on above ${result.crlNumber}`,
          ],
          ...(lines.length > 0
            ? [`No certificate file was found for ${place}. The index alone was used.`]
            : []),
        ]);
        output.warn(result.warnings);
      }),
    );
};
