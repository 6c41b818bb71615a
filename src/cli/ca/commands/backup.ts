import { counted } from '../../../explain/words.js';
import { withAuthority } from '../opening.js';
import type { Define } from '../output.js';

const EXAMPLES = `
The copy is a CA folder of its own, with the keys still encrypted. To restore, stop the CA,
move its folder aside, and copy the backup to its place.

Example:
  certpath ca backup ./ca /backups/ca-$(date +%F)`;

export const define: Define = (command, output) => {
  command
    .argument('<target>', 'a new folder')
    .addHelpText('after', EXAMPLES)
    .action((dir: string, target: string) =>
      withAuthority(dir, command.opts(), async (authority) => {
        const result = await authority.backup(target);
        output.result(result, [
          `Copied ${counted(result.files.length, 'file')} to ${result.path}. The passphrase is not among them.`,
          ...result.leftOut.map((file) => `Left out, because it is not in the CA's folder: ${file}`),
        ]);
      }),
    );
};
