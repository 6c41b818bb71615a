// A real OpenVPN server and client on loopback. With `--dev null` they need neither root nor a tun
// device. That rules out `--mode server`, so each attempt has a point-to-point server of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { freePort, program } from '../middleware/programs.js';

const COMMON = '--dev null --verb 3 --connect-retry-max 1 --tls-exit'.split(' ');
const CONNECTED = 'Initialization Sequence Completed';

function launch(cwd, options, role) {
  const { path, env } = program('openvpn');
  // Ours come last, to override the device and the address of a configuration file.
  const args = [
    ...(typeof options === 'string' ? options.split(' ') : options),
    ...COMMON,
    ...role.split(' '),
  ];
  const child = spawn(path, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'], timeout: 100_000 });
  const peer = { log: '', ended: once(child, 'close'), stop: () => child.kill() };
  const streams = [child.stdout, child.stderr];
  for (const stream of streams) stream.on('data', (chunk) => (peer.log += chunk));
  /** False if it ends without having said so. */
  peer.says = (words) =>
    new Promise((resolve, reject) => {
      const look = () => peer.log.includes(words) && resolve(true);
      for (const stream of streams) stream.on('data', look);
      look();
      peer.ended.then(() => resolve(false), reject);
    });
  return peer;
}

/**
 * Lets a client try a server. Each is a list of OpenVPN's options, or a string of them that is split at its
 * spaces, with paths relative to `cwd`. They name the credentials and checks, and no `--remote`.
 *
 * Gives `connected`, or the verification error of the side that refused, such as `certificate revoked`.
 * Any other failure throws, with both logs.
 */
export async function tryOpenVpn({ cwd, server, client }) {
  const port = await freePort();
  const peers = [
    launch(cwd, server, `--tls-server --dh none --proto tcp4-server --local 127.0.0.1 --lport ${port}`),
  ];
  try {
    if (await peers[0].says('Listening for incoming TCP connection')) {
      peers.push(launch(cwd, client, `--tls-client --proto tcp4-client --nobind --remote 127.0.0.1 ${port}`));
      // In TLS 1.3 the client finishes first, so only the server's word shows that it was let in.
      if ((await peers[1].says(CONNECTED)) && (await peers[0].says(CONNECTED))) return 'connected';
    }
  } finally {
    for (const peer of peers) peer.stop();
    await Promise.all(peers.map(({ ended }) => ended));
  }
  const logs = peers.map(({ log }) => log).join('\n');
  const refusal = /VERIFY ERROR: (?:depth=\d+, error=)?([^:\n]+)|(VERIFY \w+ ERROR)/.exec(logs);
  if (!refusal) throw new Error(`OpenVPN neither connected nor refused a certificate:\n${logs}`);
  return refusal[1] ?? refusal[2];
}
