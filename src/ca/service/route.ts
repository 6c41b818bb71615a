import type { Role } from '../access/types.js';
import type { Call } from './call.js';

export type { Call };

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
