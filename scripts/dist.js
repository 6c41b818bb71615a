// Writes dist/: what tsc emits, with the modules that load together joined into a few files, since Node
// takes longer to find, parse and link a module than to run it. `import 'certpath'` reads two of them.
import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { dist, joinModules, readModules, relinkTheRest, write } from './join-modules.js';
import { run } from './run.js';

/** Apart, because the client and the command's error messages must work where the addon cannot load. */
async function writeBase() {
  const roots = ['base/errors.js', 'base/options.js', 'explain/words.js', 'x509/revocation-reasons.js'];
  const { code } = await joinModules('base.js', roots);
  write('base.js', `${code}export const internals = {};\n`);
}

/** @type {(names: string, object: string) => string} */
const exportsFrom = (names, object) =>
  `import './index.js';\nimport { internals } from './base.js';\nexport const { ${names} } = ${object};\n`;

/** index.js exports only the public names. It leaves all others in `internals`, and core.js exports those. */
async function writeCore() {
  const later = (/** @type {string} */ name) =>
    `import { internals } from '../base.js';
    export const ${name} = (...args) => internals.loadExplain().${name}(...args);`;
  const { code, names } = await joinModules('core.js', ['index.js'], {
    standIns: { 'explain/account.js': later('accountOf'), 'explain/drawing.js': later('draw') },
    exporting: (all) => `export * from './index.js';
      import * as base from './base.js';
      let explainExports;
      function loadExplain() {
        if (explainExports) return explainExports;
        const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
        return (explainExports = require('./explain.cjs')({ './base.js': base, './core.js': base.internals.core() }));
      }
      Object.assign(base.internals, { core: () => ({ ${all} }), loadExplain });`,
  });
  write('index.js', code);
  write('core.js', exportsFrom(names, 'internals.core()'));
}

/**
 * The wording of `explain()` is almost half of the code, so it loads at the first call. That call cannot
 * wait, and `require` of an ES module fails while an `import()` of it is under way, so this is CommonJS.
 */
async function writeExplain() {
  const roots = ['explain/account.js', 'explain/drawing.js'];
  const { code, names } = await joinModules('explain.js', roots, { format: 'cjs' });
  const head =
    "'use strict';\nmodule.exports = (modules) => {\nconst exports = {};\nconst require = (id) => modules[id];";
  write('explain.cjs', `${head}\n${code}return exports;\n};\n`);
  write('explain.js', exportsFrom(names, 'internals.loadExplain()'));
}

rmSync(dist, { recursive: true, force: true });
run(process.execPath, ['node_modules/typescript/bin/tsc']);
readModules();
await writeBase();
await writeCore();
await writeExplain();
// Apart, so that SQLite's worker does not load the whole authority.
const sqlite = ['connection', 'reads', 'schema', 'writes'].map((name) => `ca/store/sqlite/${name}.js`);
write('sqlite.js', (await joinModules('sqlite.js', sqlite)).code);
write('authority.js', (await joinModules('authority.js', ['ca/index.js'])).code);
relinkTheRest();
chmodSync(join(dist, 'cli/main.js'), 0o755);
