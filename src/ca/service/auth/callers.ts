// Who is calling.
import type { IncomingMessage } from 'node:http';
import { parse, serialize } from 'hono/utils/cookie';
import { type Credentials, SESSION_SECONDS } from '../../access/credentials.js';
import { hashOf } from '../../access/grants.js';
import type { Grant } from '../../access/types.js';
import type { CertificateAuthority } from '../../authority.js';
import type { Credential } from '../../store/grants.js';
import type { CertificateRecord, IssuerInfo } from '../../types.js';
import { HttpError, unauthorized } from '../http/problem.js';
import type { Settings } from '../settings.js';
import { ClientCertificates } from './client-certificates.js';
import { formTokenOf } from './cross-site.js';
import { Failures } from './failures.js';

const COOKIE = { path: '/', secure: true, httpOnly: true, sameSite: 'Strict' } as const;

export interface Caller {
  readonly grant: Grant;
  readonly by: Credential['kind'];
  /** Undefined for a bearer token, which no browser sends by itself. */
  readonly formToken: string | undefined;
}

export class Callers {
  readonly #credentials: Credentials;
  readonly #certificates: ClientCertificates;
  readonly #failures: Failures;
  readonly #cookie: string;

  constructor(authority: CertificateAuthority, issuers: readonly IssuerInfo[], { limits, proxy }: Settings) {
    this.#credentials = authority.credentials;
    this.#certificates = new ClientCertificates(authority, issuers, proxy);
    this.#failures = new Failures(limits.failedSignIns);
    // Cookies ignore ports, so two CAs on one host need two names.
    this.#cookie = `__Host-certpath-${hashOf(issuers[0]?.certificate.pem ?? '').slice(0, 8)}`;
  }

  /** A bearer token decides alone. Without one, a live session counts, and then a client certificate. */
  async identify(request: IncomingMessage): Promise<Caller> {
    const { authorization } = request.headers;
    if (authorization !== undefined) {
      const [, token] = /^Bearer +(\S+) *$/i.exec(authorization) ?? [];
      if (token) return this.#byToken(request, token);
      throw unauthorized('BAD_CREDENTIALS', 'The Authorization header must be "Bearer" and a token.');
    }
    const session = this.#sessionOf(request);
    const signedIn = session && (await this.#callerWith({ kind: 'session', key: session }));
    if (signedIn) return signedIn;

    const holder = await this.#certificates.holderOf(request);
    if (!holder) throw unauthorized('NO_CREDENTIALS', 'This needs a bearer token or a client certificate.');
    const caller = await this.#callerWith({ kind: 'certificate', key: holder.serialNumber });
    if (caller) return caller;
    throw new HttpError(
      403,
      'NO_GRANT',
      `The certificate ${holder.serialNumber} is valid, but has no grant.`,
    );
  }

  /** The caller's own certificate, which needs no grant. */
  async holder(request: IncomingMessage): Promise<CertificateRecord> {
    const holder = await this.#certificates.holderOf(request);
    if (holder) return holder;
    throw unauthorized('NO_CREDENTIALS', 'This needs the certificate itself, as the client certificate.');
  }

  /** Gives a Set-Cookie header. The cookie is a secret of its own, so the token stays out of the browser. */
  async signIn(request: IncomingMessage, token: string): Promise<[Grant, setCookie: string]> {
    const { grant } = await this.#byToken(request, token.trim());
    await this.signOut(request);
    const secret = await this.#credentials.startSession(grant);
    return [grant, serialize(this.#cookie, secret, { ...COOKIE, maxAge: SESSION_SECONDS })];
  }

  async signOut(request: IncomingMessage): Promise<string> {
    const session = this.#sessionOf(request);
    if (session) await this.#credentials.endSession(session);
    return serialize(this.#cookie, '', { ...COOKIE, maxAge: 0 });
  }

  #sessionOf({ headers }: IncomingMessage): string | undefined {
    const secret = parse(headers.cookie ?? '', this.#cookie)[this.#cookie];
    return secret ? hashOf(secret) : undefined;
  }

  async #byToken({ socket }: IncomingMessage, token: string): Promise<Caller> {
    const key = hashOf(token);
    const caller = await this.#failures.attempt(socket.remoteAddress, key, () =>
      this.#callerWith({ kind: 'token', key }),
    );
    if (caller) return caller;
    throw unauthorized('BAD_CREDENTIALS', 'The token is unknown, expired or revoked.');
  }

  async #callerWith(credential: Credential): Promise<Caller | undefined> {
    const found = await this.#credentials.lookUp(credential);
    if (!found) return undefined;
    const by = credential.kind;
    return {
      grant: found.grant,
      by,
      formToken: by === 'token' ? undefined : formTokenOf(found.formKey, credential),
    };
  }
}
