// `npm pack` leaves out a target that it cannot build. A release must not.
import { stateOf } from '../scripts/prebuild/stamp.js';
import { targets } from '../scripts/prebuild/targets.js';
import { projectRoot } from '../scripts/run.js';

for (const target of targets) {
  const state = stateOf(projectRoot, target);
  console.log(`${target.name}: ${state}`);
  if (state !== 'current') process.exitCode = 1;
}
