import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { nowInSeconds } from '../../values/time.js';

/** For how many seconds a cache may hide a revocation or a rotation. */
const LONGEST_AGE = 60;

export interface Reply {
  readonly status: number;
  /** Names and values in turn. */
  readonly headers: string[];
  readonly body?: Buffer;
}

/** A body that caches may keep. */
export interface Edition {
  readonly type: string;
  readonly body: Buffer;
  readonly tag: string;
  readonly nextUpdate: number;
}

export function editionOf(type: string, body: Buffer, nextUpdate = Number.POSITIVE_INFINITY): Edition {
  return { type, body, nextUpdate, tag: `"${createHash('sha256').update(body).digest('hex')}"` };
}

function contentHeaders(type: string, body: Buffer): string[] {
  return ['Content-Type', type, 'Content-Length', String(body.length), 'X-Content-Type-Options', 'nosniff'];
}

export function privateReply(type: string, body: Buffer): Reply {
  return { status: 200, headers: [...contentHeaders(type, body), 'Cache-Control', 'no-store'], body };
}

// RFC 9110, 13.1.2. The comparison is the weak one, because a proxy that compresses adds `W/`.
function isHeld({ headers }: IncomingMessage, tag: string): boolean {
  const held = headers['if-none-match'];
  return held !== undefined && (held === '*' || held.includes(tag));
}

/**
 * There is no Last-Modified. It counts in seconds, so a cache would take the edition from before a
 * revocation for the one that followed in the same second.
 */
export function cacheableReply(request: IncomingMessage, { type, body, tag, nextUpdate }: Edition): Reply {
  const now = nowInSeconds();
  // Part of this second has gone already.
  const age = Math.max(0, Math.min(LONGEST_AGE, nextUpdate - now - 1));
  const headers = [
    ...['ETag', tag],
    ...['Cache-Control', `max-age=${age}, public, no-transform, must-revalidate`],
    ...['Date', new Date(now * 1000).toUTCString()],
    ...['Expires', new Date((now + age) * 1000).toUTCString()],
  ];
  if (isHeld(request, tag)) return { status: 304, headers };
  return { status: 200, headers: [...contentHeaders(type, body), ...headers], body };
}
