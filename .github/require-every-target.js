// `npm pack` leaves out a target that it cannot build, and builds one that it can. A release must do neither.
import { stateOf } from '../scripts/prebuild/stamp.js';
import { targets } from '../scripts/prebuild/targets.js';
import { projectRoot } from '../scripts/run.js';

for (const target of targets) {
  const state = stateOf(projectRoot, target);
  console.log(`${target.name}: ${state}`);
  if (state !== 'current') process.exitCode = 1;
}
