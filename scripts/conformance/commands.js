// Runs the two commands, and picks out what they must agree on.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const CERTPATH = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** The output is Latin-1, so that equal strings mean equal bytes. */
function run(program, args, { input = '', ...options } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { timeout: 60_000, ...options });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('latin1').on('data', (text) => {
        output[name] += text;
      });
    }
    child
      .on('error', reject)
      .on('close', (status, signal) => resolve({ status: status ?? signal, ...output }));
    // A command may end without reading its input.
    child.stdin.on('error', () => {}).end(input);
  });
}

export const runOpenssl = (args, options) => run('openssl', args, options);
/** With NODE_EXTRA_CA_CERTS, Node would parse all public roots as it starts. */
export const runCertpath = (args, options) =>
  run(process.execPath, [CERTPATH, ...args], {
    env: { ...process.env, NODE_EXTRA_CA_CERTS: '' },
    ...options,
  });

/** libcrypto's error queue, and each command's own words for a bad flag or an unreadable file. */
const OWN_WORDS =
  /^(?:[0-9A-F]{8,16}:error:|certpath: |verify: |Hint: |Could not |Unable to load |Error loading |Loading .* HTTPS |parameter error ).*\n/gm;

/** The exit code, standard output, and the subject, error, policy and verdict lines of standard error. */
export function comparable({ status, stdout, stderr }) {
  return { status, stdout, stderr: stderr.replace(OWN_WORDS, '') };
}
