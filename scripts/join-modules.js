// Joins modules of dist/ into one file. A joined module's own file stays as a re-export, so there is one
// instance of everything, for users and for tests that import internals.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { rolldown } from 'rolldown';
import { projectRoot } from './run.js';

/** tsc writes each on one line. Any other form is left alone, and reaches the module's own file. */
const NAMED = /^(import|export) \{(.*)\} from '(\..*)';$/gm;
const STATIC = /^(?:import|export) (?:.* from )?'(\..*)';$/gm;

export const dist = join(projectRoot, 'dist');

/** @type {Map<string, string>} What tsc wrote, by its path in dist/. */
const sources = new Map();

/** @type {Map<string, { bundle: string, aliases: Map<string, string> }>} */
const joined = new Map();

/** @type {(from: string, specifier: string) => string} */
const target = (from, specifier) => posix.join(posix.dirname(from), specifier);

/** @type {(from: string, to: string) => string} */
const specifierOf = (from, to) =>
  posix.relative(`/${posix.dirname(from)}`, `/${to}`).replace(/^(?!\.)/, './');

/**
 * @param {string[]} roots
 * @param {string[]} excluded
 */
function notYetJoined(roots, excluded) {
  const modules = new Set(roots);
  for (const module of modules) {
    const source = sources.get(module);
    if (source === undefined) throw new Error(`There is no dist/${module} to join.`);
    for (const [, specifier] of source.matchAll(STATIC)) {
      const next = target(module, specifier);
      if (!joined.has(next) && !excluded.includes(next)) modules.add(next);
    }
  }
  return [...modules];
}

/**
 * A module's source, with what it takes from a joined module taken straight from the bundle.
 * @param {string} module
 */
function relinked(module) {
  return String(sources.get(module)).replace(NAMED, (line, keyword, list, specifier) => {
    const { bundle, aliases } = joined.get(target(module, specifier)) ?? {};
    if (!bundle || !aliases) return line;
    const names = [...list.matchAll(/([\w$]+)(?: as ([\w$]+))?/g)].map(
      ([, name, local = name]) => `${aliases.get(name)} as ${local}`,
    );
    return `${keyword} { ${names.join(', ')} } from '${specifierOf(module, bundle)}';`;
  });
}

/**
 * @param {string} entry the source of a module at the top of dist/
 * @param {string[]} modules those to take in; all others stay imports
 * @param {Options} options
 */
async function link(entry, modules, { standIns = {}, format }) {
  /** @type {Map<string, string[]>} */
  const exported = new Map();
  const build = await rolldown({
    input: 'entry',
    platform: 'neutral',
    treeshake: false,
    makeAbsoluteExternalsRelative: false,
    plugins: [
      {
        name: 'dist',
        resolveId(specifier, importer) {
          if (!importer) return specifier;
          if (!specifier.startsWith('.')) return { id: specifier, external: true };
          const module = target(importer, specifier);
          return modules.includes(module) || module in standIns
            ? module
            : { id: `./${module}`, external: true };
        },
        // A module finds its worker from where its own file is.
        load: (id) =>
          id === 'entry'
            ? entry
            : (standIns[id] ??
              relinked(id).replaceAll('import.meta.url', `new URL('${id}', import.meta.url).href`)),
        moduleParsed: ({ id, exports }) => void exported.set(id, exports),
      },
    ],
  });
  const { output } = await build.generate({ format, keepNames: true, comments: false });
  await build.close();
  if (output.length !== 1) throw new Error('A module is imported both statically and with import().');
  // One character outside ASCII would make V8 hold and scan the whole file as UTF-16.
  const code = output[0].code.replace(
    /[^\0-~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return { code, exported };
}

/**
 * @typedef {object} Options
 * @property {Record<string, string>} [standIns] the source that takes a module's place in this bundle
 * @property {'cjs'} [format]
 * @property {(names: string) => string} [exporting] the statement that gives out the names; `export` by default
 */

/**
 * Joins the roots and all that they import, less what was joined before.
 * @param {string} bundle the file from which the others will import them
 * @param {string[]} roots
 * @param {Options} [options]
 * @returns {Promise<{ code: string, names: string }>} `names` has commas between
 */
export async function joinModules(bundle, roots, options = {}) {
  const modules = notYetJoined(roots, Object.keys(options.standIns ?? {}));
  const { exported } = await link(
    modules.map((module) => `import './${module}';`).join('\n'),
    modules,
    options,
  );
  const taken = new Set();
  /** @param {string} name */
  function freeAlias(name) {
    let alias = name;
    while (taken.has(alias)) alias += '$';
    taken.add(alias);
    return alias;
  }
  const plan = modules.map((module) => ({
    module,
    aliases: new Map(exported.get(module)?.map((name) => [name, freeAlias(name)])),
  }));
  const imports = plan.map(
    ({ module, aliases }) =>
      `import { ${[...aliases].map((pair) => pair.join(' as '))} } from './${module}';`,
  );
  const names = [...taken].join(', ');
  const exporting = options.exporting?.(names) ?? `export { ${names} };`;
  const { code } = await link([...imports, exporting].join('\n'), modules, options);
  for (const { module, aliases } of plan) {
    joined.set(module, { bundle, aliases });
    const list = [...aliases].map(([name, alias]) => `${alias} as ${name}`).join(', ');
    write(module, `export { ${list} } from '${specifierOf(module, bundle)}';\n`);
  }
  return { code, names };
}

/** @type {(file: string, code: string) => void} */
export const write = (file, code) => writeFileSync(join(dist, file), code);

export function readModules() {
  for (const file of readdirSync(dist, { recursive: true, encoding: 'utf8' })) {
    if (file.endsWith('.js')) sources.set(file.replaceAll(sep, '/'), readFileSync(join(dist, file), 'utf8'));
  }
}

export function relinkTheRest() {
  for (const module of sources.keys()) if (!joined.has(module)) write(module, relinked(module));
}
