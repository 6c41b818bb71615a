// The package's install step: keeps a binary that loads, and otherwise compiles one.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { whatIsWrong, whatToInstall } from './advice.cjs';
import { binaryIn } from './binary.cjs';

const root = resolve(fileURLToPath(import.meta.url), '../../..');
const { env, platform, arch } = process;

const isForAnotherMachine =
  (env.npm_config_platform || platform) !== platform || (env.npm_config_arch || arch) !== arch;

// The setting is true, or the names of the packages that it is for.
const isBuildAskedFor = (env.npm_config_build_from_source ?? '')
  .split(/[\s,]+/)
  .some((word) => word === 'true' || word === 'certpath');

/** Undefined if a binary loads. libcrypto is not opened, since no compiler can mend a wrong setting. */
function fault() {
  let file;
  try {
    file = binaryIn(root);
  } catch (error) {
    return whatIsWrong(undefined, error.message);
  }
  // It cannot be tried here, and a binary that was compiled here would hide it there.
  if (isForAnotherMachine) return undefined;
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
  const reason = isBuildAskedFor ? 'certpath was asked to compile its addon.' : fault();
  if (!reason) return;
  console.error(reason);
  if (compile()) return;
  console.error(`\n${reason} That failed, as shown above. ${whatToInstall()}, then install certpath again.`);
  process.exitCode = 1;
}

install();
