import { isIP, Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { errorWith } from '../base/errors.js';
import { checkOptionNames, describe, type Optional, textOption } from '../base/options.js';
import type { VerifyOptions } from '../verify/request.js';
import { AUTHENTICATION_NAMES, type AuthenticationOptions, Authenticator } from './authenticator.js';
import type { PeerResult } from './refusal.js';
import { isIncoming, presentedOn, realSocket } from './tls/connection.js';
import { hasFinishedHandshake } from './tls/session.js';

export type VerifySocketOptions = AuthenticationOptions<TLSSocket> &
  Optional<{
    /** The DNS name or IP address that the peer must have. An outgoing connection needs this or `authorize`. */
    hostname: string;
  }>;

const NAMES = new Set([...AUTHENTICATION_NAMES, 'hostname']);

function expectationOf(hostname: string | undefined): VerifyOptions | undefined {
  if (hostname === undefined) return undefined;
  // A URL's hostname has brackets around an IPv6 address.
  const ip = hostname.replace(/^\[(.*)\]$/, '$1');
  if (isIP(ip)) return { ip };
  // To libcrypto a leading dot means any subdomain, and no connection is made to that.
  if (hostname.startsWith('.')) throw errorWith('INVALID_OPTION', 'hostname must not begin with a dot.');
  return { hostname: hostname.replace(/\.$/, '') };
}

const ENDS = ['secure', 'secureConnect', 'close'];

function handshakeOf(socket: TLSSocket): Promise<void> {
  return new Promise((resolve) => {
    const settle = (): void => {
      for (const event of ENDS) socket.off(event, settle);
      resolve();
    };
    for (const event of ENDS) socket.on(event, settle);
  });
}

/**
 * Checks the other end of a TLS connection, incoming or outgoing, once its handshake is over. The
 * socket is left open either way: send nothing on it, and believe nothing from it, unless `ok`.
 */
export async function verifySocket(socket: TLSSocket, options: VerifySocketOptions): Promise<PeerResult> {
  if (!((socket as unknown) instanceof Socket))
    throw errorWith('INVALID_ARGUMENT', `verifySocket() takes a TLSSocket, not ${describe(socket)}.`);
  checkOptionNames(options, NAMES, 'verifySocket()');
  const expected = expectationOf(textOption('hostname', options.hostname));
  const authenticator = new Authenticator(options, '', expected);
  const real = realSocket(socket);
  if (real instanceof TLSSocket && !real.destroyed) {
    if (isIncoming(real)) authenticator.listen();
    else if (!expected && !options.authorize) {
      throw errorWith(
        'INVALID_OPTION',
        'An outgoing connection needs `hostname` or `authorize`. Otherwise any server with a valid certificate would pass.',
      );
    }
    if (!hasFinishedHandshake(real)) await handshakeOf(real);
  }
  const presented = presentedOn(real);
  return 'leaf' in presented ? authenticator.check(presented, socket) : presented;
}
