// The package's install step: keeps a binary that loads, and otherwise compiles one.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import nodeGypBuild from 'node-gyp-build/node-gyp-build.js';
import { whatIsWrong, whatToInstall } from './advice.cjs';

const root = resolve(fileURLToPath(import.meta.url), '../../..');
const { env } = process;

/** Undefined if a binary loads. libcrypto is not opened, since no compiler can mend a wrong setting. */
function fault() {
  let file;
  try {
    file = nodeGypBuild.resolve(root);
  } catch (error) {
    return whatIsWrong(undefined, error.message);
  }
  // In a process of its own, because a damaged binary may crash it.
  const script =
    'try { require(process.argv[1]) } catch (error) { console.log(error.message); process.exitCode = 1 }';
  const { status, signal, stdout } = spawnSync(process.execPath, ['-e', script, file], { encoding: 'utf8' });
  return status === 0 ? undefined : whatIsWrong(file, stdout || `Node ended with ${signal ?? status}`);
}

function compile() {
  const prefix = dirname(dirname(process.execPath));
  // Node's own headers save a download, which a build machine may not be allowed.
  const hasHeaders = !env.npm_config_target && existsSync(join(prefix, 'include/node/openssl/x509.h'));
  // The package manager puts its node-gyp on the PATH.
  const { status } = spawnSync('node-gyp rebuild', {
    cwd: root,
    env: { JOBS: 'max', ...(hasHeaders && { npm_config_nodedir: prefix }), ...env },
    shell: true,
    stdio: 'inherit',
  });
  return status === 0;
}

function install() {
  // For a git URL, npm first installs in a clone, only to run `prepare`. What is compiled there is thrown away.
  if (env._PACOTE_NO_PREPARE_ && env.npm_config_local_prefix === root) return;
  const reason =
    env.npm_config_build_from_source === 'true' ? 'certpath was asked to compile its addon.' : fault();
  if (!reason) return;
  console.error(reason);
  if (compile()) return;
  console.error(`\n${reason} That failed, as shown above. ${whatToInstall()}, then install certpath again.`);
  process.exitCode = 1;
}

install();
