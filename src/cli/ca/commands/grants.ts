// `token` and `grant`, which differ only in what their holder presents.
import { type Command, Option } from 'commander';
import { ROLES } from '../../../ca/access/roles.js';
import type { Grant, GrantOptions, Role } from '../../../ca/access/types.js';
import { actorFlag, type OpeningFlags, withAuthority } from '../opening.js';
import type { Define, Line } from '../output.js';
import { moment } from '../records.js';
import { repeated, single, time } from '../values.js';

interface GrantFlags extends OpeningFlags {
  readonly role: Role;
  readonly name?: string;
  readonly family?: string[];
  readonly allow?: string[];
  readonly expires?: Date;
}

const PATTERNS = `
An admin may do everything, and an auditor may read everything. An issuer issues, revokes
and reads only in its families, and only certificates whose every name has a pattern:
  www.example.com   *.example.com (one label)   **.example.com (any depth)
  10.0.0.0/8   *@example.com   spiffe://example.com/prod/*   * (any name)
A text field is free unless it has patterns, such as role:web.
`;

const addGrantFlags = (command: Command, example: string): Command =>
  command
    .addOption(new Option('--role <role>', 'what its holder may do').choices(ROLES).makeOptionMandatory())
    .option('--name <text>', 'who holds it, for the audit log', single)
    .option('--family <name>', "an issuer's family, or *; repeat it for more", repeated)
    .option('--allow <pattern>', "an issuer's names; repeat it for more", repeated)
    .option('--expires <time>', 'like 2030-01-31, or 90d from now (default: never)', time)
    .addOption(actorFlag())
    .addHelpText('after', `${PATTERNS}\nExample:\n  certpath ca ${example}`);

function optionsOf({ role, name, family, allow, expires, actor }: GrantFlags): GrantOptions {
  return { role, name, families: family, names: allow, expiresAt: expires, actor };
}

function grantTable(grants: readonly Grant[]): Line[] {
  const hasSerials = grants.some(({ serialNumber }) => serialNumber !== undefined);
  return [
    ['ID', 'STATUS', 'ROLE', 'EXPIRES', 'NAME', ...(hasSerials ? ['CERTIFICATE'] : []), 'LIMITED TO'],
    ...grants.map(({ id, status, role, expiresAt, name, serialNumber, families, names }) => [
      ...[id, status, role, expiresAt ? moment(expiresAt) : 'never', name],
      ...(serialNumber === undefined ? [] : [serialNumber]),
      role === 'issuer' ? `${families.join(', ')}: ${names.join(', ')}` : '-',
    ]),
  ];
}

export const createToken: Define = (command, output) => {
  addGrantFlags(command, "token create ./ca --role issuer --family ssl --allow '*.example.com' --expires 90d")
    .addHelpText('after', '\nIt prints the token alone, and only this once.')
    .action((dir: string, flags: GrantFlags) =>
      withAuthority(dir, flags, async (authority) => {
        const { token, grant } = await authority.createToken(optionsOf(flags));
        output.result({ token, ...grant }, [token]);
      }),
    );
};

export const createGrant: Define = (command, output) => {
  addGrantFlags(
    command.argument('<serial>', "the client certificate's"),
    'grant create ./ca 5F3A... --role auditor',
  ).action((dir: string, serial: string, flags: GrantFlags) =>
    withAuthority(dir, flags, async (authority) => {
      const grant = await authority.grantCertificate(serial, optionsOf(flags));
      output.result(grant, grantTable([grant]));
    }),
  );
};

function listing(kind: 'token' | 'grant'): Define {
  return (command, output) => {
    command
      .addHelpText('after', `\nExample:\n  certpath ca ${kind} list ./ca`)
      .action((dir: string, flags: OpeningFlags) =>
        withAuthority(dir, flags, async (authority) => {
          const all = await authority.grants();
          const items = all.filter(({ serialNumber }) => (serialNumber === undefined) === (kind === 'token'));
          output.result({ items }, items.length > 0 ? grantTable(items) : [`There is no ${kind}.`]);
        }),
      );
  };
}

export const listTokens = listing('token');
export const listGrants = listing('grant');

export const revoke: Define = (command, output) => {
  command
    .argument('<id>', 'as "list" shows it, or a token itself')
    .addOption(actorFlag())
    .addHelpText('after', `\nExample:\n  ${command.name()} ./ca 3f9c2a7be01d4c55`)
    .action((dir: string, id: string, flags: OpeningFlags) =>
      withAuthority(dir, flags, async (authority) => {
        const grant = await authority.revokeGrant(id, { actor: flags.actor });
        output.result(grant, grantTable([grant]));
      }),
    );
};
