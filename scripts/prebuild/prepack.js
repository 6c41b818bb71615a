// Runs before `npm pack`, whose `prepare` step then builds dist/. Stdout is npm's, for `npm pack --json`.
import { projectRoot } from '../run.js';
import { command } from './command.js';
import { installPackages } from './packages.js';
import { refresh } from './refresh.js';
import { targets } from './targets.js';

installPackages();
await command(() => refresh(projectRoot, targets));
