import { chain } from '../pki/index.js';
import { ERROR_CODES } from './error-codes.js';

/**
 * @typedef {'ok' | { code: number, depth: number }} Expectation The first error outside a CRL's own path.
 * @typedef {object} Scenario
 * @property {string} name
 * @property {() => { leaf: object, untrusted: object[], trust: object[], crls: object[], options: object }} build
 * @property {Expectation} expect
 * @property {string} [needs] The first OpenSSL version that can run it.
 * @property {string} [until] The first version that cannot.
 * @property {Record<string, Expectation>} [since] What is expected instead, from a version on.
 * @property {true} [returnsNegative] X509_verify_cert returns -1 and calls no callback, so the command
 *   prints no `error N at D depth` line.
 */

export const DEPTHS = { leaf: 0, intermediate: 1, root: 2 };

export function error(name, depth = 0) {
  if (!(name in ERROR_CODES)) throw new Error(`Unknown error name: ${name}`);
  return { code: ERROR_CODES[name], depth };
}

/** @returns {Scenario} */
export function scenario(name, expect, build, traits) {
  return {
    name,
    expect,
    ...traits,
    build() {
      const { leaf, trust, untrusted = [], crls = [], options } = build();
      const profile = options?.purpose ? {} : { profile: 'default' };
      return { leaf, untrusted, trust, crls, options: { ...profile, ...options } };
    },
  };
}

/**
 * A scenario on a trusted root, an untrusted intermediate and a leaf. `spec` has the options of
 * `chain`, the verifier's `options`, and `alter(chain)`, which returns the parts to replace.
 */
export function onChain(name, expect, spec = {}, traits = undefined) {
  const build = () => {
    const made = chain(spec);
    return {
      leaf: made.leaf,
      untrusted: [made.intermediate],
      trust: [made.root],
      options: spec.options,
      ...spec.alter?.(made),
    };
  };
  return scenario(name, expect, build, traits);
}

export const verb = (expect) => (expect === 'ok' ? 'accepts' : 'rejects');
export const withArticle = (position) => (position === 'intermediate' ? 'an intermediate' : `a ${position}`);
