import { algorithms } from './algorithms.js';
import { extensions } from './extensions.js';
import { identities } from './identities.js';
import { nameConstraints } from './name-constraints.js';
import { pathBuilding } from './path-building.js';
import { policies } from './policies.js';
import { purposes } from './purposes.js';
import { revocation } from './revocation.js';
import { strict } from './strict.js';
import { trustSettings } from './trust-settings.js';
import { validity } from './validity.js';
import { expectationOn, runsOn } from './versions.js';

export { ERROR_CODES, unprovokable } from './error-codes.js';
export { opensslArguments } from './openssl-arguments.js';
export { isAtLeast } from './versions.js';

/** @type {import('./scenario.js').Scenario[]} */
export const scenarios = [
  ...pathBuilding,
  ...validity,
  ...extensions,
  ...purposes,
  ...trustSettings,
  ...strict,
  ...algorithms,
  ...identities,
  ...nameConstraints,
  ...policies,
  ...revocation,
];

/** The scenarios that an OpenSSL version, such as `3.0.19`, can run, with `expect` set for it. */
export const scenariosFor = (version) =>
  scenarios
    .filter((scenario) => runsOn(scenario, version))
    .map((scenario) => ({ ...scenario, expect: expectationOn(scenario, version) }));
