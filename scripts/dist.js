// Writes dist/: what tsc emits, with the modules that are always loaded together joined into one file,
// since Node takes longer to find and link a module than to run it. A joined module's own file stays as
// a re-export, so there is one instance of everything, for users and for tests that import internals.
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { rolldown } from 'rolldown';
import { projectRoot, run } from './run.js';

/** Each takes its roots and all that they import, less what an earlier one took. */
const BUNDLES = {
  // Apart, because the client and the command's error messages must work where the addon cannot load.
  'base.js': ['base/errors.js', 'base/options.js', 'explain/words.js', 'x509/revocation-reasons.js'],
  'core.js': ['index.js'],
  // Apart, so that SQLite's worker does not load the whole authority.
  'sqlite.js': ['connection', 'reads', 'schema', 'writes'].map((name) => `ca/store/sqlite/${name}.js`),
  'authority.js': ['ca/index.js'],
};

/** tsc writes each on one line. Any other form is left alone, and reaches the module's own file. */
const NAMED = /^(import|export) \{(.*)\} from '(\..*)';$/gm;
const STATIC = /^(?:import|export) (?:.* from )?'(\..*)';$/gm;

const dist = join(projectRoot, 'dist');

/** @type {Map<string, string>} What tsc wrote, by its path in dist/. */
const sources = new Map();

/** @type {Map<string, { bundle: string, aliases: Map<string, string> }>} */
const joined = new Map();

/** @type {(from: string, specifier: string) => string} */
const target = (from, specifier) => posix.join(posix.dirname(from), specifier);

/** @type {(from: string, to: string) => string} */
const specifierOf = (from, to) =>
  posix.relative(`/${posix.dirname(from)}`, `/${to}`).replace(/^(?!\.)/, './');

/** @param {string[]} roots */
function notYetJoined(roots) {
  const modules = new Set(roots);
  for (const module of modules) {
    const source = sources.get(module);
    if (source === undefined) throw new Error(`There is no dist/${module} to join.`);
    for (const [, specifier] of source.matchAll(STATIC)) {
      if (!joined.has(target(module, specifier))) modules.add(target(module, specifier));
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
 */
async function link(entry, modules) {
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
          return modules.includes(module) ? module : { id: `./${module}`, external: true };
        },
        // A module finds its worker from where its own file is.
        load: (id) =>
          id === 'entry'
            ? entry
            : relinked(id).replaceAll('import.meta.url', `new URL('${id}', import.meta.url).href`),
        moduleParsed: ({ id, exports }) => void exported.set(id, exports),
      },
    ],
  });
  const { output } = await build.generate({ keepNames: true, comments: false });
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
 * @param {string} bundle
 * @param {string[]} roots
 */
async function writeBundle(bundle, roots) {
  const modules = notYetJoined(roots);
  const { exported } = await link(modules.map((module) => `import './${module}';`).join('\n'), modules);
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
  const entry = plan.map(
    ({ module, aliases }) =>
      `export { ${[...aliases].map((pair) => pair.join(' as '))} } from './${module}';`,
  );
  writeFileSync(join(dist, bundle), (await link(entry.join('\n'), modules)).code);
  for (const { module, aliases } of plan) {
    joined.set(module, { bundle, aliases });
    const names = [...aliases].map(([name, alias]) => `${alias} as ${name}`).join(', ');
    writeFileSync(join(dist, module), `export { ${names} } from '${specifierOf(module, bundle)}';\n`);
  }
}

rmSync(dist, { recursive: true, force: true });
run(process.execPath, ['node_modules/typescript/bin/tsc']);
for (const file of readdirSync(dist, { recursive: true, encoding: 'utf8' })) {
  if (file.endsWith('.js')) sources.set(file.replaceAll(sep, '/'), readFileSync(join(dist, file), 'utf8'));
}
for (const [bundle, roots] of Object.entries(BUNDLES)) await writeBundle(bundle, roots);
for (const module of sources.keys()) {
  if (!joined.has(module)) writeFileSync(join(dist, module), relinked(module));
}
chmodSync(join(dist, 'cli/main.js'), 0o755);
