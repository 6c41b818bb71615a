// Usage: npm run prebuild [-- TARGET...]. With no name, it builds each target whose toolchain is installed.
import { projectRoot } from '../run.js';
import { command } from './command.js';
import { make } from './make.js';
import { installPackages } from './packages.js';
import { targets, targetsNamed } from './targets.js';

installPackages();
await command(async (names) => {
  for (const target of names.length > 0 ? targetsNamed(names) : targets) {
    const missing = names.length > 0 ? [] : target.missingToBuild();
    if (missing.length > 0) console.error(`${target.name}: not built, needs ${missing.join(', ')}`);
    else await make(projectRoot, target);
  }
});
