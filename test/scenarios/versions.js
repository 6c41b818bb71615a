const compare = (left, right) => left.localeCompare(right, 'en', { numeric: true });

export const isAtLeast = (version, first) => compare(version, first) >= 0;

/** Whether an OpenSSL version, such as `3.0.19`, can run the scenario. */
export const runsOn = (scenario, version) =>
  isAtLeast(version, scenario.needs ?? '3.0') && !(scenario.until && isAtLeast(version, scenario.until));

/** What the scenario expects of that OpenSSL version. */
export function expectationOn(scenario, version) {
  const reached = Object.keys(scenario.since ?? {}).filter((first) => compare(version, first) >= 0);
  return reached.length > 0 ? scenario.since[reached.sort(compare).at(-1)] : scenario.expect;
}
