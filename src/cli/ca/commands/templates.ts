import type { Family, FieldDescription } from '../../../ca/templates/index.js';
import { withAuthority } from '../opening.js';
import type { Define, Line } from '../output.js';

function fieldLine({ name, kind, required, several, choices, within, description }: FieldDescription): Line {
  const traits = [
    required ? 'required' : 'optional',
    several && 'repeatable',
    within && `within ${within.join(' or ')}`,
  ];
  const value = choices?.join('|') ?? kind.toUpperCase();
  return [`    --${name} ${value}`, traits.filter(Boolean).join(', '), description ?? ''];
}

function familyLines({ name, revocationKeys, templates }: Family): Line[] {
  return [
    `${name} (revoked by ${revocationKeys.map((key) => `--${key}`).join(', ')})`,
    ...templates.flatMap((template) => [
      `  ${template.name}  ${template.description ?? ''}`,
      ...template.fields.map(fieldLine),
      ...(template.atLeastOne.length > 0 ? [`    At least one of ${template.atLeastOne.join(', ')}.`] : []),
    ]),
  ];
}

export const define: Define = (command, output) => {
  command.addHelpText('after', '\nDeclare your own under "families" in DIR/ca.json.').action((dir: string) =>
    withAuthority(dir, command.opts(), async (authority) => {
      const families = [...authority.families.values()];
      output.result({ families }, families.flatMap((family) => ['', ...familyLines(family)]).slice(1));
    }),
  );
};
