import { addIssuerFlags, type IssuerFlags, issuerOptionsOf } from '../issuer-flags.js';
import {
  actorFlag,
  databaseOf,
  type OpeningFlags,
  passphraseFlag,
  rootKeyFlag,
  rootKeyOf,
  withAuthority,
} from '../opening.js';
import type { Define } from '../output.js';
import { day, issuerJson } from '../records.js';

const EXAMPLES = `
The new CA has the current one's key type and name constraints, unless you give others. The old
one goes on making CRLs and OCSP answers for what it issued.

Example:
  certpath ca rotate ./ca --root-key /media/usb/root.key`;

export const define: Define = (command, output) => {
  addIssuerFlags(command)
    .addOption(rootKeyFlag())
    .addOption(passphraseFlag())
    .addOption(actorFlag())
    .addHelpText('after', EXAMPLES)
    .action((dir: string, flags: IssuerFlags & OpeningFlags) =>
      withAuthority(dir, flags, async (authority) => {
        const issuer = await authority.rotate({
          ...(await issuerOptionsOf(flags)),
          rootKey: rootKeyOf(flags),
        });
        const { subject, notAfter } = issuer.certificate;
        output.result(issuerJson(issuer), [
          `New certificates come from issuing CA ${issuer.id}: ${subject}, until ${day(notAfter)}`,
          `It has a new key and a CRL of its own, so make a new backup, and publish "certpath ca crl ${dir}" again.`,
          ...(databaseOf(flags) === undefined
            ? []
            : [`Copy ${issuer.keyFile} to each replica's keys folder now. Until then, they cannot issue.`]),
        ]);
      }),
    );
};
