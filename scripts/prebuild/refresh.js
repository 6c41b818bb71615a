// Leaves in prebuilds/ only binaries that match the sources, and one for each target that can be built.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { make } from './make.js';
import { stateOf } from './stamp.js';
import { binaryOf } from './targets.js';

function strayFiles(root, targets) {
  if (!existsSync(join(root, 'prebuilds'))) return [];
  const known = ['prebuilds/README.md', ...targets.map(binaryOf).flatMap((path) => [path, `${path}.stamp`])];
  return readdirSync(join(root, 'prebuilds'), { recursive: true })
    .map((path) => `prebuilds/${path.replaceAll(sep, '/')}`)
    .filter((path) => !known.includes(path) && !statSync(join(root, path)).isDirectory());
}

/**
 * @param {string} root
 * @param {import('./targets.js').Target[]} targets
 */
export async function refresh(root, targets) {
  const canBuild = (target) => target.missingToBuild().length === 0;
  const faults = [
    ...strayFiles(root, targets).map((path) => `${path} belongs to no target. Delete it.`),
    ...targets
      .filter((target) => !canBuild(target) && stateOf(root, target) === 'stale')
      .map(
        (target) =>
          `${binaryOf(target)} has no stamp that matches these sources, and building it again needs ` +
          `${target.missingToBuild().join(', ')}. Delete it, or replace it and its stamp.`,
      ),
  ];
  if (faults.length > 0) throw new Error(faults.join('\n'));
  for (const target of targets) {
    if (canBuild(target) || stateOf(root, target) !== 'absent') await make(root, target);
    else console.error(`${target.name}: left out, needs ${target.missingToBuild().join(', ')}`);
  }
}
