import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context } from 'hono';
import { hasCode } from '../../base/errors.js';
import { requireRole } from '../access/roles.js';
import type { Grant, Role } from '../access/types.js';
import type { CertificateAuthority } from '../authority.js';
import { RequestError } from '../templates/index.js';
import type { CertificateRecord, Issued } from '../types.js';
import type { Caller, Callers } from './auth/callers.js';
import { checkFormToken, FORM_TOKEN, refuseOtherOrigins } from './auth/cross-site.js';
import { Delegate } from './delegate.js';
import type { BodyLimits } from './http/body.js';
import { readForm, readJson } from './http/content.js';
import { HttpError, unauthorized } from './http/problem.js';
import type { Metrics } from './metrics.js';
import type { ServiceLimits, Settings } from './settings.js';

export interface Bindings {
  readonly incoming: IncomingMessage;
  readonly outgoing: ServerResponse;
}

/** What all calls to one service share. */
export interface Shared {
  readonly authority: CertificateAuthority;
  readonly settings: Settings;
  readonly callers: Callers;
  readonly metrics: Metrics;
}

/** Enough for a token. A stranger must not make the service hold or parse megabytes. */
const STRANGERS_BODY_SIZE = 16_384;

/** One request, as a route sees it. It reaches the authority only with the caller's rights. */
export class Call {
  readonly context: Context<{ Bindings: Bindings }>;
  /** What comes before `/ca/` in every link. */
  readonly base: string;
  readonly limits: ServiceLimits;
  readonly metrics: Metrics;
  /** Set once the caller is known. */
  grant: Grant | undefined;
  /** The code of its refusal, for the log. */
  refusal: string | undefined;
  readonly #shared: Shared;
  readonly #request: IncomingMessage;
  #caller: Caller | undefined;
  #delegate: Delegate | undefined;
  #holder: CertificateRecord | undefined;
  #form: Promise<URLSearchParams> | undefined;

  constructor(context: Context<{ Bindings: Bindings }>, shared: Shared) {
    this.context = context;
    this.base = shared.settings.base;
    this.limits = shared.settings.limits;
    this.metrics = shared.metrics;
    this.#shared = shared;
    this.#request = context.env.incoming;
  }

  get delegate(): Delegate {
    if (this.#delegate) return this.#delegate;
    throw unauthorized('NO_CREDENTIALS', 'This needs a grant.');
  }

  /** How the caller proved who it is. Only a `session` can be signed out. */
  get by(): Caller['by'] | undefined {
    return this.#caller?.by;
  }

  /** Whether a refusal is better shown as a page than as a problem document. */
  get wantsPage(): boolean {
    return this.context.req.header('accept')?.includes('text/html') ?? false;
  }

  /** Every form that posts carries it, as `_token`. */
  get formToken(): string | undefined {
    return this.#caller?.formToken;
  }

  /** Aborts when the client has gone, so that no key is made for nobody. */
  get signal(): AbortSignal {
    const { outgoing } = this.context.env;
    const controller = new AbortController();
    const abort = (): void =>
      controller.abort(new HttpError(400, 'CLIENT_GONE', 'The connection has closed.'));
    if (this.#request.socket.destroyed) abort();
    outgoing.once('close', abort);
    return controller.signal;
  }

  /** Throws unless the route may go ahead. No body is read before the caller is known. */
  async admit({ method, access, page }: Route): Promise<void> {
    const { authority, callers, settings } = this.#shared;
    const { headers } = this.#request;
    if (method === 'POST') refuseOtherOrigins(headers);
    if (access === 'ownCertificate') this.#holder = await callers.holder(this.#request);
    else if (access !== 'anyone') {
      this.#caller = await callers.identify(this.#request);
      this.grant = this.#caller.grant;
      this.#delegate = new Delegate(authority, this.grant, settings.names);
      requireRole(this.grant, access);
    }
    if (method !== 'POST' || !page) return;
    const form = await this.form();
    if (this.formToken !== undefined) checkFormToken(form, this.formToken, headers);
    form.delete(FORM_TOKEN);
  }

  /** Without its `_token`. */
  form(): Promise<URLSearchParams> {
    this.#form ??= readForm(this.#request, this.#bodyLimits);
    return this.#form;
  }

  json(): Promise<unknown> {
    return readJson(this.#request, this.#bodyLimits);
  }

  async signIn(token: string): Promise<void> {
    const [grant, cookie] = await this.#shared.callers.signIn(this.#request, token);
    this.grant = grant;
    this.context.env.outgoing.appendHeader('set-cookie', cookie);
  }

  async signOut(): Promise<void> {
    this.context.env.outgoing.appendHeader('set-cookie', await this.#shared.callers.signOut(this.#request));
  }

  /** The holder's own certificate again. It may supersede that one, and no other. */
  async renew(csr: string | undefined): Promise<Issued> {
    const serial = this.#holder?.serialNumber;
    if (serial === undefined) throw unauthorized('NO_CREDENTIALS', 'This needs a client certificate.');
    try {
      return await this.#shared.authority.renew(serial, {
        csr,
        actor: `certificate ${serial}`,
        signal: this.signal,
        mayRevoke: ({ serialNumber }) => serialNumber === serial,
      });
    } catch (error) {
      // The holder chose only the CSR. The authority's words would list families and templates to one with no grant.
      const isOutdated =
        hasCode(error, 'UNKNOWN_FAMILY') ||
        (error instanceof RequestError && error.code === 'INVALID_REQUEST' && error.field !== 'csr');
      if (!isOutdated) throw error;
      const detail = `The CA no longer issues certificates like ${serial}. Ask for a new one.`;
      throw new HttpError(409, 'NOT_RENEWABLE', detail);
    }
  }

  /** Throws unless the database answers and the issuing CA can sign. It tells nothing else. */
  checkHealth(): Promise<void> {
    return this.#shared.authority.checkHealth();
  }

  get #bodyLimits(): BodyLimits {
    const { bodySize, clientTimeout } = this.limits;
    const isKnown = this.#caller !== undefined || this.#holder !== undefined;
    return {
      bytes: isKnown ? bodySize : Math.min(bodySize, STRANGERS_BODY_SIZE),
      milliseconds: clientTimeout,
    };
  }
}

export interface Route {
  readonly method: 'GET' | 'POST';
  /** With parameters such as `:family`. */
  readonly path: string;
  /** `ownCertificate` is a live certificate of this CA, with no grant. For any grant, list all `ROLES`. */
  readonly access: 'anyone' | 'ownCertificate' | readonly Role[];
  /** A browser gets its errors as pages. A POST takes a form, whose token is checked before `handle`. */
  readonly page?: true;
  handle(call: Call): Response | Promise<Response>;
}
